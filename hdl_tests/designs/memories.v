// Memories with odd ranges, a table from a file, a hierarchy, x defaults and black boxes.
(* blackbox *)
module sram #(parameter WIDTH = 1, parameter signed SKEW = 0, parameter KIND = "a") (input clk, input [WIDTH-1:0] d, output [WIDTH-1:0] q);
endmodule

module stage (input clk, input [1:0] d, output reg [1:0] q);
    always @(posedge clk) q <= d;
endmodule

module memories (input clk, write, input [2:0] address, input [3:0] data, output [3:0] up, down, rom, boxed, output [1:0] piped, output reg [1:0] code, output reg [3:0] partly);
    reg [3:0] rising [2:5];
    reg [3:0] falling [3:0];
    reg [3:0] table_ [0:7];
    initial $readmemh("table.hex", table_);
    initial falling[1] = 9;
    always @(posedge clk) if (write) {rising[address], falling[address[1:0]]} <= {data, ~data};
    assign up = rising[data[2:0]], down = falling[data[3:2]], rom = table_[address];

    wire [1:0] taps [0:2];
    assign taps[0] = data[1:0], piped = taps[2];
    genvar i;
    generate for (i = 0; i < 2; i = i + 1) begin : pipe
        stage one (clk, taps[i], taps[i + 1]);
    end endgenerate

    wire [1:0] narrow;
    sram #(.WIDTH(2), .SKEW(-3), .KIND("fast")) small_ (.clk(clk), .d(data[3:2] & piped), .q(narrow));
    sram #(.WIDTH(4)) large_ (.clk(~clk), .d(data + narrow), .q(boxed));

    always @* case (address)
        1: code = 2;
        4: code = data[1:0];
        default: code = 2'bxx;
    endcase
    always @(posedge clk) partly <= {1'b0, write, write, data[0]};
endmodule
