    .text

// unravel_call_on_stack(a, b, c, d, context, function): see entry.hpp.
    .globl unravel_call_on_stack
    .hidden unravel_call_on_stack
    .type unravel_call_on_stack, @function
unravel_call_on_stack:
    .cfi_startproc
    movq $0, %fs:unravel_current_thread@tpoff
    mov %rbx, 0(%r8)
    mov %rbp, 8(%r8)
    mov %r12, 16(%r8)
    mov %r13, 24(%r8)
    mov %r14, 32(%r8)
    mov %r15, 40(%r8)
    mov %rsp, 48(%r8)
    push %rbp
    .cfi_def_cfa_offset 16
    .cfi_offset %rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register %rbp
    mov 56(%r8), %rsp
    call *%r9
    test %dl, %dl
    jz 1f
    pushfq
    orq $0x100, (%rsp) // The trap flag.
    popfq
1:  leave
    .cfi_def_cfa %rsp, 8
    mov %fs:unravel_owning_thread@tpoff, %rcx
    mov %rcx, %fs:unravel_current_thread@tpoff
    // Dead registers get spilled too, which would carry our leftovers onto the program's stack.
    .irp register, ecx, edx, esi, edi, r8d, r9d, r10d, r11d
    xor %\register, %\register
    .endr
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    pxor %xmm\number, %xmm\number
    .endr
    ret
    .cfi_endproc
    .size unravel_call_on_stack, . - unravel_call_on_stack

// void unravel_switch_stack(Address* save, Address resume): see fibers.cpp.
    .globl unravel_switch_stack
    .hidden unravel_switch_stack
    .type unravel_switch_stack, @function
unravel_switch_stack:
    .irp register, rbp, rbx, r12, r13, r14, r15
    push %\register
    .endr
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    .irp register, r15, r14, r13, r12, rbx, rbp
    pop %\register
    .endr
    ret
    .size unravel_switch_stack, . - unravel_switch_stack

// long unravel_trusted_syscall(number, a, b, c, d, e): the one place that the guard lets through. See system.hpp.
    .globl unravel_trusted_syscall, unravel_trusted_return
    .hidden unravel_trusted_syscall, unravel_trusted_return
    .type unravel_trusted_syscall, @function
unravel_trusted_syscall:
    mov %rdi, %rax
    mov %rsi, %rdi
    mov %rdx, %rsi
    mov %rcx, %rdx
    mov %r8, %r10
    mov %r9, %r8
    xor %r9d, %r9d
    syscall
unravel_trusted_return:
    ret
    .size unravel_trusted_syscall, . - unravel_trusted_syscall

// clang is made to call these for their effect on its optimiser alone. See command.cpp.
    .irp name, load1, load2, load4, load8, load16, store1, store2, store4, store8, store16
    .weak __sanitizer_cov_\name
    .type __sanitizer_cov_\name, @function
__sanitizer_cov_\name:
    .endr
    ret

// Stands in for one instruction (see unravel_prelude.h), so it must keep every register and the flags.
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
    lea -32(%rbp), %rsi // The saved rdx, rcx and rax, for an instruction with results.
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

// Under --keep-calls every function calls this before its prologue. See lock_functions.cpp.
    .weak __fentry__
    .type __fentry__, @function
__fentry__:
    mov %rdi, %fs:unravel_first_argument@tpoff
    ret
    .size __fentry__, . - __fentry__

    .section .note.GNU-stack, "", @progbits
