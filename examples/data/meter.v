// Adds up the samples that are valid, and flags a sum past the limit.
module meter (
    input clk, rst_n, valid,
    input [3:0] sample,
    output reg [5:0] total,
    output over
);
    always @(posedge clk or negedge rst_n)
        if (!rst_n) total <= 0;
        else if (valid) total <= total + sample;
    assign over = total > 40;
endmodule
