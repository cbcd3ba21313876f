// Unpacked arrays with no reset that steer an if, a register file with one, and tasks for simulators.
module pll (input reference, output fast, locked);
    parameter RATIO = 1;
endmodule

module arrays (
    input logic clk, rst,
    input logic [1:0] i, j,
    input logic [3:0] d,
    output logic [3:0] y,
    output logic done, toggle
);
    typedef enum logic [1:0] {IDLE, BUSY, DONE} state_t;
    state_t state;
    logic [3:0] shift [0:2];
    logic [1:0] grid [0:1][3:0];
    logic [1:0] file [3:0];
    integer n;
    always_ff @(posedge clk) begin
        shift[0] <= d;
        for (n = 1; n < 3; n++) shift[n] <= shift[n-1];
        grid[i[0]][j] <= d[1:0];
        if (d == 15) $finish;
        if (d == 14) $error("fourteen");
    end
    always_ff @(posedge clk or posedge rst)
        if (rst) for (int k = 0; k < 4; k++) file[k] <= k;
        else file[i] <= j;
    always_ff @(posedge clk or posedge rst)
        if (rst) state <= IDLE;
        else if (shift[2][0]) state <= BUSY;
        else if (grid[j[0]][i]) state <= DONE;
    assign y = shift[2] ^ file[j] ** 3, done = state == DONE;

    wire fast;
    pll #(.RATIO(5)) source (.reference(clk), .fast(fast), .locked());
    always @(posedge fast) toggle <= toggle ^ done;
endmodule
