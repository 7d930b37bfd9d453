// What the compiler and the assembler call in the middle of the program's code. See stand_ins.hpp.
    .text

// clang is made to call the loads and stores for their effect on its optimiser alone. See command.cpp. The others are
// what -fsanitize-coverage calls if the program defines none of its own, as under ThreadSanitizer.
    .irp name, load1, load2, load4, load8, load16, store1, store2, store4, store8, store16, \
        trace_pc_guard, trace_pc_guard_init, trace_pc_indir, 8bit_counters_init, bool_flag_init, pcs_init, \
        trace_cmp1, trace_cmp2, trace_cmp4, trace_cmp8, trace_const_cmp1, trace_const_cmp2, trace_const_cmp4, \
        trace_const_cmp8, trace_switch, trace_div4, trace_div8, trace_gep
    .weak __sanitizer_cov_\name
    .type __sanitizer_cov_\name, @function
    .size __sanitizer_cov_\name, 1
__sanitizer_cov_\name:
    .endr
    ret

// Stands in for one instruction, or comes just before it, so it must keep every register and the flags.
.macro stand_in name, handler
    .globl \name
    .type \name, @function
\name:
    push %rbp
    mov %rsp, %rbp
    pushfq
    .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    push %\register
    .endr
    andq $~0x100, -8(%rbp) // Single-stepping may be over by the time that the flags are restored.
    sub $2688, %rsp        // An XSAVE area with room for AVX-512.
    and $-64, %rsp
    .irp offset, 512, 520, 528, 536, 544, 552, 560, 568
    movq $0, \offset(%rsp)
    .endr
    mov $0xe7, %eax // x87, SSE, AVX and AVX-512.
    xor %edx, %edx
    xsave (%rsp)
    mov 8(%rbp), %rdi
    lea -48(%rbp), %rsi // The saved rdi, rsi, rdx, rcx and rax, for operands and results.
    call \handler
    mov $0xe7, %eax
    xor %edx, %edx
    xrstor (%rsp)
    pushfq
    pop %rax
    and $0x100, %eax
    or %rax, -8(%rbp)
    lea -80(%rbp), %rsp
    .irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    pop %\register
    .endr
    popfq
    pop %rbp
    ret
    .size \name, . - \name
.endm

    stand_in unravel_inline_mfence, unravel_on_mfence
    stand_in unravel_inline_pause, unravel_on_pause
    stand_in unravel_inline_rdtsc, unravel_on_rdtsc
    stand_in unravel_inline_rdtscp, unravel_on_rdtscp
    stand_in unravel_inline_update, unravel_on_update

// Under --keep-calls every function calls this before its prologue. See lock_functions.cpp.
    .weak __fentry__
    .type __fentry__, @function
__fentry__:
    mov %rdi, %fs:unravel_first_argument@tpoff
    ret
    .size __fentry__, . - __fentry__

    .section .note.GNU-stack, "", @progbits
