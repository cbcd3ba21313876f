"""Names that generated code must not take, by language."""

import builtins
import keyword
import re
from functools import cache

_C = """auto break case char const continue default do double else enum extern float for goto if inline int
long register restrict return short signed sizeof static struct switch typedef union unsigned void volatile
while bool true false asm typeof alignas alignof constexpr nullptr static_assert thread_local linux unix
main errno stdin stdout stderr signgam math_errhandling fpclassify isfinite isinf isnan isnormal signbit
isgreater isgreaterequal isless islessequal islessgreater isunordered abs labs llabs div ldiv lldiv atof atoi
atol atoll strtod strtof strtol strtoul strtoll strtoull rand srand random calloc free malloc realloc abort
atexit exit getenv system bsearch qsort remove rename tmpfile fclose fflush fopen freopen setbuf printf fprintf
sprintf snprintf scanf fscanf sscanf fgetc fgets fputc fputs getc getchar gets putc putchar puts ungetc fread
fwrite fseek ftell rewind feof ferror perror strlen strcmp strcpy strcat strchr strspn strtok memcpy memset
memcmp memmove NAN INFINITY NULL EOF FILE BUFSIZ HUGE"""
_C_MATH = """acos asin atan atan2 cos sin tan acosh asinh atanh cosh sinh tanh exp exp2 expm1 frexp ilogb ldexp
log log10 log1p log2 logb modf scalbn scalbln cbrt fabs hypot pow sqrt erf erfc lgamma tgamma ceil floor
nearbyint rint lrint llrint round lround llround trunc fmod remainder remquo copysign nan nextafter nexttoward
fdim fmax fmin fma"""
_C_PATTERN = re.compile(
    r"gp_.*|.*_t|(M|FP|HUGE|EXIT|SEEK|MATH|L)_.*[^_]"
    r"|(U?INT\w*|RAND|SIZE|PTRDIFF|WCHAR|WINT|FILENAME|FOPEN|TMP|MB_CUR|SIG_ATOMIC)_(MAX|MIN|C)"
)

_VERILOG = """always and assign automatic begin buf bufif0 bufif1 case casex casez cell cmos config deassign
default defparam design disable edge else end endcase endconfig endfunction endgenerate endmodule endprimitive
endspecify endtable endtask event for force forever fork function generate genvar highz0 highz1 if ifnone
incdir include initial inout input instance integer join large liblist library localparam macromodule medium
module nand negedge nmos nor noshowcancelled not notif0 notif1 or output parameter pmos posedge primitive pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat rnmos rpmos
rtran rtranif0 rtranif1 scalared showcancelled signed small specify specparam strong0 strong1 supply0 supply1
table task time tran tranif0 tranif1 tri tri0 tri1 triand trior trireg unsigned use uwire vectored wait wand
weak0 weak1 while wire wor xnor xor accept_on alias always_comb always_ff always_latch assert assume before
bind bins binsof bit bool break byte chandle checker class clocking const constraint context continue cover
covergroup coverpoint cross dist do endchecker endclass endclocking endgroup endinterface endpackage endprogram
endproperty endsequence enum eventually expect export extends extern final first_match foreach forkjoin global
iff ignore_bins illegal_bins implements implies import inside int interconnect interface intersect join_any
join_none let local logic longint matches modport nettype new nexttime null package packed priority program
property protected pure rand randc randcase randsequence ref reject_on restrict return s_always s_eventually
s_nexttime s_until s_until_with sequence shortint shortreal soft solve static string strong struct super
sync_accept_on sync_reject_on tagged this throughout timeprecision timeunit type typedef union unique unique0
until until_with untyped var virtual void wait_order weak wildcard with within wone wreal"""

_VHDL = """abs access after alias all and architecture array assert assume assume_guarantee attribute begin
block body buffer bus case component configuration constant context cover default disconnect downto else elsif
end entity exit fairness file for force function generate generic group guarded if impure in inertial inout is
label library linkage literal loop map mod nand new next nor not null of on open or others out package
parameter port postponed procedure process property protected pure range record register reject release rem
report restrict restrict_guarantee return rol ror select sequence severity shared signal sla sll sra srl strong
subtype then to transport type unaffected units until use variable vmode vprop vunit wait when while with xnor
xor ieee std work std_logic std_logic_vector std_logic_1164 structure inherit"""


@cache
def _words(language: str) -> frozenset[str]:
    python = {*keyword.kwlist, *dir(builtins)}
    if language == "sympy":
        import sympy

        return frozenset({*python, *sympy.__all__})
    lists = {
        "c": {*_C.split(), *(name + ending for name in _C_MATH.split() for ending in ("", "f", "l"))},
        "python": {*python, "math", "sys", "l", "O", "I"},
        "verilog": set(_VERILOG.split()),
        "vhdl": set(_VHDL.split()),
    }
    return frozenset(lists.get(language, ()))


def is_reserved(name: str, language: str) -> bool:
    if language == "c" and _C_PATTERN.fullmatch(name):
        return True
    return (name.lower() if language in ("vhdl", "verilog") else name) in _words(language)
