// The first 252 bytes of flash, which the boot ROM checks, copies to RAM and runs. They copy the
// rest of the image to RAM too, where no cache can disturb its timing.
.syntax unified
.cpu cortex-m0plus
.thumb
.section .loader, "ax"

// Map the flash with the plain read command, 03h, which every chip knows.
  ldr r0, =0x18000000
  movs r1, #0
  str r1, [r0, #0x08]   // off
  str r1, [r0, #0x04]   // one word for each command
  movs r1, #4
  str r1, [r0, #0x14]   // a quarter of the clock
  ldr r1, =(31 << 16 | 3 << 8)
  str r1, [r0, #0x00]   // words of 32 bits, read after a command
  ldr r1, =(0x03 << 24 | 2 << 8 | 6 << 2)
  movs r2, #0xF4
  str r1, [r0, r2]      // 8 bits of command, and 24 of address
  movs r1, #1
  str r1, [r0, #0x08]   // on

  ldr r0, =copied_from
  ldr r1, =copied_begin
  ldr r2, =copied_end
1:
  ldmia r0!, {r4-r7}
  stmia r1!, {r4-r7}
  cmp r1, r2
  blo 1b

// The image begins with its vectors.
  ldr r0, =copied_begin
  ldr r1, =0xE000ED08
  str r0, [r1]
  ldr r1, [r0]
  mov sp, r1
  ldr r1, [r0, #4]
  bx r1

.ltorg
