/* The image lies in flash behind its loader, and runs in RAM. The stack has the last two banks. */
MEMORY {
  loader : ORIGIN = 0x10000000, LENGTH = 252
  flash : ORIGIN = 0x10000100, LENGTH = 256K
  ram : ORIGIN = 0x20000000, LENGTH = 256K
}
stack_top = 0x20042000;

SECTIONS {
  .loader : { KEEP(*(.loader)) } > loader
  .copied : {
    copied_begin = .;
    KEEP(*(.vectors))
    *(.text*) *(.rodata*) *(.data*)
    . = ALIGN(4);
    constructors_begin = .;
    KEEP(*(.init_array*))
    constructors_end = .;
    . = ALIGN(16);
    copied_end = .;
  } > ram AT > flash
  copied_from = LOADADDR(.copied);
  .zeroed (NOLOAD) : {
    zeroed_begin = .;
    *(.bss*)
    zeroed_end = .;
  } > ram
  /DISCARD/ : { *(.ARM.exidx*) }
}
