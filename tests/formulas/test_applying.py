"""Using a formula on new rows."""

import math

from helpers import table_text, write


def test_apply_matches_by_name_and_keeps_every_row(cli):
    cli("evolve", "regression", write("t.csv", table_text()), "--start", "3*a*b", "--generations", 0)
    result = cli("apply", "--input", write("new.csv", "note;B;A\n=1+1;2,5;2\nx;;4\n@y;1;1\n"))
    assert result.out == "note,B,A,predicted_y\n'=1+1,2.5,2,15\nx,,4,\n'@y,1,1,3\n"
    assert "1 of 3 rows have gaps" in result.err
    assert "needs the column(s) b" in cli("apply", "--input", write("new.csv", "a,c\n1,2\n"), status=2).err
    assert math.isclose(
        float(cli("apply", "--input", write("new.txt", "1 2 3\n2 2 3\n")).out.split(",")[-1]), 12
    )
