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

// Stands in for one instruction, or comes just before it, so it must keep every register and the flags. It gives the
// handler the SavedRegisters of stand_ins.cpp, and returns over so many bytes of the stack.
.macro stand_in name, handler, skipped=0
    .globl \name
    .type \name, @function
\name:
    push %rbp
    mov %rsp, %rbp
    pushfq
.if \skipped
    // The instruction itself follows, so a thread that is not managed needs nothing.
    cmpq $0, %fs:unravel_current_thread@tpoff
    je 1f
.endif
    .irp register, r15, r14, r13, r12, r11, r10, r9, r8, rdi, rsi
    push %\register
    .endr
    push (%rbp)
    lea 16 + \skipped(%rbp), %rsi
    .irp register, rsi, rbx, rdx, rcx, rax
    push %\register
    .endr
    andq $~0x100, -8(%rbp) // Single-stepping may be over by the time that the flags are restored.
    // An XSAVE area with room for AVX-512. It has gaps, and what lay there before must not tell equal states apart.
    sub $2688, %rsp
    and $-64, %rsp
    cld
    mov %rsp, %rdi
    lea -136(%rbp), %rcx
    sub %rdi, %rcx
    xor %eax, %eax
    rep stosb
    mov $0xe7, %eax // x87, SSE, AVX and AVX-512.
    xor %edx, %edx
    xsave (%rsp)
    lea -136(%rbp), %rdi
    call \handler
    mov $0xe7, %eax
    xor %edx, %edx
    xrstor (%rsp)
    pushfq
    pop %rax
    and $0x100, %eax
    or %rax, -8(%rbp)
    lea -136(%rbp), %rsp
    // The first rsi and rdi only skip the stack pointer and the frame pointer.
    .irp register, rax, rcx, rdx, rbx, rsi, rdi, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
    pop %\register
    .endr
1:  popfq
    pop %rbp
    ret $\skipped
    .size \name, . - \name
.endm

    stand_in unravel_inline_mfence, unravel_on_mfence
    stand_in unravel_inline_pause, unravel_on_pause
    stand_in unravel_inline_rdtsc, unravel_on_rdtsc
    stand_in unravel_inline_rdtscp, unravel_on_rdtscp
    stand_in unravel_inline_instruction, unravel_on_instruction, 128

// Under --keep-calls every function calls this before its prologue. See lock_functions.cpp.
    .weak __fentry__
    .type __fentry__, @function
__fentry__:
    mov %rdi, %fs:unravel_first_argument@tpoff
    ret
    .size __fentry__, . - __fentry__

    .section .note.GNU-stack, "", @progbits
