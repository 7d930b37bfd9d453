# Assembler macros that take the place of some instructions. The build turns this file into a header too, so it must have
# no double quotes.
.ifndef .Lunravel_instructions
.set .Lunravel_instructions, 1

# The bytes are 'lea -128(%rsp), %rsp' and its inverse, which step over the red zone, keep the flags, and read the same
# in AT&T and Intel syntax.
.macro unravel_call target
.byte 0x48, 0x8d, 0x64, 0x24, 0x80
call \target@PLT
.byte 0x48, 0x8d, 0xa4, 0x24, 0x80, 0x00, 0x00, 0x00
.endm

.macro mfence
unravel_call unravel_inline_mfence
.endm
.macro pause
unravel_call unravel_inline_pause
.endm
.macro rdtsc
unravel_call unravel_inline_rdtsc
.endm
.macro rdtscp
unravel_call unravel_inline_rdtscp
.endm
.endif
