// SystemVerilog that Icarus 11 cannot compile.
package kinds;
    typedef enum logic [1:0] {IDLE, BUSY, DONE} state_t;
    typedef struct packed {logic valid; logic [2:0] tag;} header_t;
    typedef logic signed [3:0] sample_t;
endpackage

module packets import kinds::*; #(parameter int LANES = 2) (
    input logic clk, rst_n,
    input header_t header,
    input logic [LANES-1:0][2:0] lanes,
    input sample_t sample,
    output state_t state,
    output header_t last
);
    always_ff @(posedge clk or negedge rst_n)
        if (!rst_n) state <= IDLE;
        else unique case (state)
            IDLE: if (header.valid) state <= BUSY;
            BUSY: if (header.tag inside {1, [4:5]} || lanes[0] == lanes[1]) state <= DONE;
            default: state <= IDLE;
        endcase
    always_ff @(posedge clk) last <= '{valid: sample < 0, tag: header.tag};
endmodule
