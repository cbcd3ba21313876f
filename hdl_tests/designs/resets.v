// Both edges, two clocks, and every kind of reset and initial value.
module resets #(parameter WIDTH = 3, parameter signed [3:0] STEP = -2, parameter MODE = "up") (
    input clk, fast, rst_n, clear, set, load, enable,
    input signed [0:3] a,
    input [5:2] b,
    output reg [WIDTH-1:0] count,
    output reg both, loaded,
    output reg [3:0] late = 4'b1010,
    output signed [3:0] sum
);
    reg [4:7] ascending;
    always @(posedge clk or negedge rst_n)
        if (!rst_n) count <= 5;
        else if (enable) count <= count + STEP + ascending;
    always @(posedge fast) ascending <= clear ? 0 : b;
    always @(negedge clk) late <= late ^ a;
    always @(posedge clk or posedge set or posedge clear)
        if (set) both <= 1;
        else if (clear) both <= 0;
        else both <= enable;
    always @(posedge clk or posedge load)
        if (load) loaded <= a[0];
        else loaded <= ~loaded;
    assign sum = MODE == "up" ? a >>> b[3:2] : a;
endmodule
