# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# distutils: define_macros=CYTHON_USE_TYPE_SPECS=1
"""rp2040py 0.3.6's processor behind the RP2040's flash cache: 16 kB, two ways, 8-byte lines. A miss stalls the clock.

cores.py builds this. It also runs about ten times faster than rp2040py's own loop, which looks up a Python
attribute at every access to memory. With `miss_clocks` at 0 the two give the same times.

rp2040py's classes are heap types, so this one must be too (CYTHON_USE_TYPE_SPECS). Their destructor releases a
reference to an instance's class. A static class never gave it one, and after a dozen chips Python would crash.
"""
cimport cython
from libc.string cimport memcpy
from rp2040py.native._cortex_m0_core cimport DISPATCH_TABLE, CortexM0Core, OpHandler
from rp2040py.native._pio cimport RPPIO
from rp2040py.native._rp2040 cimport RP2040
from rp2040py.native._simulation_clock cimport SimulationClock

cdef enum:
    CLOCK_NS = 8
    TIMER_EXCEPTION = 19
    FLASH = 0x10000000
    SRAM = 0x20000000
    SRAM_SIZE = 264 * 1024
    HEAP = 0x20008000  # MicroPython's own code in SRAM lies below
    SP = 13
    PC = 15

cdef unsigned int SIO_CPUID = 0xD0000000U


cdef inline unsigned int flagged(CortexM0Core core, unsigned int result) noexcept:
    core.n, core.z = result >> 31, result == 0
    return result


cdef inline unsigned int added(CortexM0Core core, unsigned int a, unsigned int b, unsigned int carry) noexcept:
    """The Armv6-M manual's AddWithCarry()."""
    cdef unsigned long long total = <unsigned long long> a + b + carry
    cdef unsigned int result = <unsigned int> total
    core.c, core.v = total >> 32, ((a ^ result) & (b ^ result)) >> 31
    return flagged(core, result)


cdef inline bint holds(CortexM0Core core, unsigned int condition) noexcept:
    """A branch's condition. They come in pairs, and the second of each is the first one's opposite."""
    cdef unsigned int pair = condition >> 1
    cdef bint first
    if pair < 4:
        first = core.z if pair == 0 else core.c if pair == 1 else core.n if pair == 2 else core.v
    elif pair == 4:
        first = core.c and not core.z
    else:
        first = core.n == core.v and not (pair == 6 and core.z)
    return first != condition & 1


@cython.final
cdef class CachedRP2040(RP2040):
    """`on_timer_return(misses, clocks_in_flash)` ends each timer interrupt that ran code from the heap, as viper is."""

    cdef public int miss_clocks
    cdef public object on_timer_return
    cdef unsigned int tags[2048]
    cdef unsigned char oldest[1024]
    cdef unsigned char *ram
    cdef unsigned char *rom
    cdef long long misses, misses_at_entry, flash_clocks
    cdef bint in_timer, ran_from_heap, left_core

    def __cinit__(self):
        self.miss_clocks = 50  # at the Pico's flash clock divider of 2
        self.ram, self.rom = &self._sram[0], &self._flash[0]

    cdef inline unsigned char *memory(self, unsigned int address) noexcept:
        """Where SRAM or the flash keeps this address, or NULL."""
        cdef unsigned int line = address >> 3, group = line & 1023, way
        if address - SRAM < SRAM_SIZE:
            return self.ram + (address - SRAM)
        if address >> 24 != FLASH >> 24:
            return NULL
        if self.tags[2 * group] == line or self.tags[2 * group + 1] == line:
            way = self.tags[2 * group] != line
        else:
            self.misses += 1
            way = self.oldest[group]
            self.tags[2 * group + way] = line
        self.oldest[group] = 1 - way
        return self.rom + (address - FLASH)

    cpdef unsigned int read_uint32(self, long long address) except? 0:
        cdef unsigned char *at = self.memory(<unsigned int> address)
        if at:
            return (<unsigned int *> at)[0]
        if <unsigned int> address == SIO_CPUID:
            return 0
        self.left_core = True
        return RP2040.read_uint32(self, address)

    cpdef unsigned int read_uint16(self, long long address):
        cdef unsigned char *at = self.memory(<unsigned int> address)
        if at:
            return (<unsigned short *> at)[0]
        if <unsigned int> address < self.bootrom_byte_size:
            return (<unsigned short *> &self._bootrom[0])[<unsigned int> address >> 1]
        return RP2040.read_uint16(self, address)

    cpdef unsigned int read_uint8(self, long long address):
        cdef unsigned char *at = self.memory(<unsigned int> address)
        return at[0] if at else RP2040.read_uint8(self, address)

    cpdef write_uint32(self, long long address, long long value):
        if <unsigned int> address - SRAM < SRAM_SIZE:
            (<unsigned int *> (self.ram + (<unsigned int> address - SRAM)))[0] = <unsigned int> value
        else:
            self.left_core = True
            RP2040.write_uint32(self, address, value)

    cpdef write_uint8(self, long long address, long long value):
        if <unsigned int> address - SRAM < SRAM_SIZE:
            self.ram[<unsigned int> address - SRAM] = <unsigned char> value
        else:
            self.left_core = True
            RP2040.write_uint8(self, address, value)

    cpdef write_uint16(self, long long address, long long value):
        if <unsigned int> address - SRAM < SRAM_SIZE:
            (<unsigned short *> (self.ram + (<unsigned int> address - SRAM)))[0] = <unsigned short> value
        else:
            self.left_core = True
            RP2040.write_uint16(self, address, value)

    cdef inline int transfer(self, unsigned int *register, unsigned int address, int size, bint load) noexcept:
        """A load or a store within SRAM, or a load from the flash. Returns its clocks, or 0 for any other."""
        cdef unsigned char *at = NULL if not load and address - SRAM >= SRAM_SIZE else self.memory(address)
        if not at:
            return 0
        if load:
            register[0] = (<unsigned int *> at)[0] if size == 4 else (<unsigned short *> at)[0] if size == 2 else at[0]
        else:
            memcpy(at, register, size)
        return 2

    cdef inline int shortcut(self, CortexM0Core core, unsigned int *r, unsigned int op, unsigned int pc) noexcept:
        """Runs one of the commonest instructions, as rp2040py would, and returns its clocks. Otherwise returns 0."""
        cdef unsigned int kind = op >> 11, low = op & 7, middle = r[op >> 3 & 7], high = op >> 8 & 7
        cdef unsigned int five = op >> 6 & 31, byte = op & 0xFF, jump = 2, value
        cdef int clocks = 1
        if kind == 0:  # LSLS, and MOVS of a register
            core.c = middle >> (32 - five) & 1 if five else core.c
            r[low] = flagged(core, middle << five)
        elif kind == 1 and five:  # LSRS
            core.c = middle >> (five - 1) & 1
            r[low] = flagged(core, middle >> five)
        elif kind == 3:  # ADDS and SUBS of a register or of three bits
            value = five & 7 if op & 0x400 else r[five & 7]
            r[low] = added(core, middle, ~value, 1) if op & 0x200 else added(core, middle, value, 0)
        elif kind == 4:  # MOVS
            r[high] = flagged(core, byte)
        elif kind == 5:  # CMP
            added(core, r[high], ~byte, 1)
        elif kind == 6:  # ADDS
            r[high] = added(core, r[high], byte, 0)
        elif kind == 7:  # SUBS
            r[high] = added(core, r[high], ~byte, 1)
        elif op >> 6 == 0x100:  # ANDS
            r[low] = flagged(core, r[low] & middle)
        elif op >> 6 == 0x108:  # TST
            flagged(core, r[low] & middle)
        elif op >> 6 == 0x10A:  # CMP of two registers
            added(core, r[low], ~middle, 1)
        elif op >> 6 == 0x10C:  # ORRS
            r[low] = flagged(core, r[low] | middle)
        elif op >> 8 == 0x46 and (op >> 4 & 8 | low) < SP and op >> 3 & 15 != PC:  # MOV
            r[op >> 4 & 8 | low] = r[op >> 3 & 15]
        elif kind == 9:  # LDR of a literal
            clocks = self.transfer(r + high, (pc + 4 & ~3U) + 4 * byte, 4, True)
        elif op >> 9 == 0x2C or op >> 9 == 0x2E:  # LDR and LDRB, by a register
            clocks = self.transfer(r + low, middle + r[five & 7], 1 if op & 0x400 else 4, True)
        elif 12 <= kind <= 17:  # STR, LDR, STRB, LDRB, STRH and LDRH, by an offset
            value = 4 if kind < 14 else 1 if kind < 16 else 2
            clocks = self.transfer(r + low, middle + five * value, value, kind & 1)
        elif kind == 18 or kind == 19:  # STR and LDR, on the stack
            clocks = self.transfer(r + high, r[SP] + 4 * byte, 4, kind & 1)
        elif 0xD0 <= op >> 8 <= 0xDD:  # B, on a condition
            if holds(core, op >> 8 & 15):
                jump, clocks = 4 + 2 * <signed char> byte, 2
        elif kind == 28:  # B
            jump, clocks = 4 + (<int> (op << 21) >> 20), 2
        else:
            clocks = 0
        if clocks:
            r[PC] += jump
        return clocks

    cdef inline long long step(self, CortexM0Core core, unsigned int *registers) except -1:
        """Runs an instruction, and returns its clocks."""
        cdef long long before = self.misses, clocks
        cdef unsigned int pc, opcode
        cdef OpHandler handler
        cdef unsigned char *at
        if core.interrupts_updated:
            self.left_core = True
            if core.check_for_interrupts():
                core.waiting = False
        if core.ipsr == TIMER_EXCEPTION and not self.in_timer:
            self.in_timer, self.ran_from_heap, self.misses_at_entry, self.flash_clocks = True, False, before, 0
        pc = registers[PC] & ~1U
        at = self.memory(pc)
        opcode = (<unsigned short *> at)[0] if at else self.read_uint16(pc)
        handler = DISPATCH_TABLE[opcode] if opcode < 0xE800 else NULL
        clocks = self.shortcut(core, registers, opcode, pc)
        if clocks:
            pass
        elif handler:
            registers[PC] += 2
            clocks = handler(core, opcode, 0, pc)
        else:
            clocks = core.execute_instruction()
        clocks += (self.misses - before) * self.miss_clocks
        self.ran_from_heap |= pc >= HEAP
        self.flash_clocks += clocks * (pc >> 24 == FLASH >> 24)
        return clocks


def execute_batch(simulator, _tick_batch):
    """In place of rp2040py's own."""
    cdef CachedRP2040 mcu = simulator.rp2040
    cdef CortexM0Core core = mcu.core
    cdef SimulationClock clock = simulator.clock
    cdef RPPIO pio = mcu.pio[0]
    cdef unsigned int *registers = &core.registers[0]
    cdef long long clocks
    cdef double nanos
    cdef int _
    core.bl_taken = slice  # any cheap callable that takes two arguments
    for _ in range(1_000_000):
        if mcu.left_core:  # only Python can have stopped it
            mcu.left_core = False
            if simulator.stopped:
                return
        if core.waiting:
            nanos = clock.nanos_to_next_alarm
            clocks = <long long> (nanos / CLOCK_NS) or 1
        else:
            clocks = mcu.step(core, registers)
            nanos = clocks * CLOCK_NS
        if clock._next_alarm is not None and clock._next_alarm.nanos <= clock._nanos_counter + nanos:
            mcu.left_core = True
            clock.tick(nanos)
        else:
            clock._nanos_counter += nanos
        if mcu.in_timer and core.ipsr != TIMER_EXCEPTION:
            mcu.in_timer = False
            if mcu.ran_from_heap and mcu.on_timer_return is not None:
                mcu.on_timer_return(mcu.misses - mcu.misses_at_entry, mcu.flash_clocks)
        if not pio.stopped:
            while clocks > 8 and not core.waiting:  # PIO takes one step a call, and would starve in a stall
                pio.advance(8)
                clocks -= 8
            pio.advance(clocks)
