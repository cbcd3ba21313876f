// Gated and divided clocks, a reset that logic makes, and latches.
module clocks (input clk, rst, enable, input [1:0] select, input [3:0] a, b, output reg [3:0] gated, slow, held, output [2:0] ripple, output reg [2:0] wraps);
    reg open;
    always @* if (!clk) open = enable;
    wire gated_clock = clk & open;
    always @(posedge gated_clock) gated <= gated + a;

    reg half = 0;
    reg [3:0] count = 0;
    always @(posedge clk) {half, count} <= {~half, count + b};
    always @(posedge half) slow <= count * 3 + slow;

    reg first, second, third;
    always @(posedge clk or posedge rst) if (rst) first <= 0; else first <= ~first;
    always @(negedge first or posedge rst) if (rst) second <= 0; else second <= ~second;
    always @(negedge second or posedge rst) if (rst) third <= 0; else third <= ~third;
    assign ripple = {third, second, first};

    wire restart = count == 9;
    always @(negedge clk or posedge restart) if (restart) wraps <= 0; else wraps <= wraps + 1;

    always @* case (select)
        0: held = a;
        1: held = a ^ b;
    endcase
endmodule
