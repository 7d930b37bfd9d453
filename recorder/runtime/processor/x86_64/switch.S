// Switching stacks. processor.hpp says what each function must do.
    .text

// unravel_call_on_stack(a, b, c, d, context, function)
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

// void unravel_call_below_hook(save, context, function, argument)
    .globl unravel_call_below_hook
    .hidden unravel_call_below_hook
    .type unravel_call_below_hook, @function
unravel_call_below_hook:
    .cfi_startproc
    .irp register, rbp, rbx, r12, r13, r14, r15
    push %\register
    .endr
    mov %rsp, (%rdi)
    mov 0(%rsi), %rbx
    mov 8(%rsi), %rbp
    mov 16(%rsi), %r12
    mov 24(%rsi), %r13
    mov 32(%rsi), %r14
    mov 40(%rsi), %r15
    mov 48(%rsi), %rsp
    // The same word that unravel_call_on_stack has pushed there.
    push %rbp
    .cfi_def_cfa_offset 16
    mov %rcx, %rdi
    call *%rdx
    mov %rax, %rsp
    .irp register, r15, r14, r13, r12, rbx, rbp
    pop %\register
    .endr
    ret
    .cfi_endproc
    .size unravel_call_below_hook, . - unravel_call_below_hook

// void unravel_switch_stack(Address* save, Address resume)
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

// void unravel_preinit(count, arguments, environment)
    .globl unravel_preinit
    .hidden unravel_preinit
    .type unravel_preinit, @function
unravel_preinit:
    .irp register, rbp, rbx, r12, r13, r14, r15
    push %\register
    .endr
    mov %rsp, %rcx
    push %rcx
    call unravel_before_constructors
    pop %rcx
    .irp register, r15, r14, r13, r12, rbx, rbp
    pop %\register
    .endr
    ret
    .size unravel_preinit, . - unravel_preinit

// void* unravel_call_from(a, b, function, return_instruction)
    .globl unravel_call_from
    .hidden unravel_call_from
    .type unravel_call_from, @function
unravel_call_from:
    lea 1f(%rip), %rax
    push %rax
    push %rcx
    jmp *%rdx
1:  ret
    .size unravel_call_from, . - unravel_call_from

// long unravel_trusted_syscall(number, a, b, c, d, e): the one place that the guard lets through. See system_call.hpp.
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

    .section .note.GNU-stack, "", @progbits
