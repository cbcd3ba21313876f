from gpforge._cli import main

main()
