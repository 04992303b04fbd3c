"""Every SCPI command, and the function that runs it.

A line has the header, the function as module.name within this package, and the least and the most parameters. With no
number it takes none, and with one exactly that many. The table is one string, as objects would take far more memory.

The function is given the Instrument (in status.py and registers.py, the Status) and then the parameters, as text.
A query's function returns a text or an integer, or else yields a long reply in short pieces.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

TABLE = b"""
*IDN? system.identity
*RST control.reset
*OPC? control.complete
*WAI system.wait
*TST? system.test
*SAV stored.save 1
*RCL stored.recall 1
SYSTem:VERSion? system.version
SYSTem:PROTocol? system.protocol
SYSTem:HELP:HEADers? system.headers
SYSTem:TICK? system.ticks
SYSTem:MEMory? system.free
SYSTem:MEMory:LARGest? system.largest
SYSTem:AUTostart stored.set_autostart 1
SYSTem:AUTostart? stored.autostart

CALibration:SET stored.put 3
CALibration:SET? stored.get 1 2
CALibration:CLEar stored.clear
CALibration:LOAD stored.load
CALibration:STORe stored.store
CALibration:STATe? stored.state

DIAGnostic:READ? probes.read
DIAGnostic:DAC? probes.dac 4
DIAGnostic:PULSe? probes.pulse 3 7
DIAGnostic:HOLD probes.hold 2 6
DIAGnostic:CELLs? probes.cells
DIAGnostic:LAMPs? probes.lamps
DIAGnostic:MARK? probes.mark
DIAGnostic:UNLoad probes.unload

*CLS status.clear
*OPC registers.complete
*ESR? registers.standard
*ESE registers.set_ese 1
*ESE? registers.ese
*SRE registers.set_sre 1
*SRE? registers.sre
*STB? registers.status_byte
STATus:OPERation[:EVENt]? registers.operation
STATus:OPERation:CONDition? registers.operation_now
STATus:OPERation:ENABle registers.mask_operation 1
STATus:OPERation:ENABle? registers.operation_mask
STATus:QUEStionable[:EVENt]? registers.questionable
STATus:QUEStionable:CONDition? registers.questionable_now
STATus:QUEStionable:ENABle registers.mask_questionable 1
STATus:QUEStionable:ENABle? registers.questionable_mask
STATus:PRESet registers.preset
SYSTem:ERRor[:NEXT]? status.next_error
SYSTem:ERRor:COUNt? registers.count

CHIP[:NAME] chip.select 1
CHIP[:NAME]? chip.name
CHIP:LABel chip.rename 1
CHIP:LABel? chip.label
CHIP:ALTer chip.alter 2
CHIP:PROTector chip.select_protector 1 2
CHIP:PROTector? chip.protector
CHIP:CORNer chip.set_corner 1
CHIP:CORNer? chip.corner
CHIP:SET chip.set_figure 2
CHIP:SET? chip.figure 1 2
CHIP:PROG chip.set_prog 1
CHIP:PROG? chip.prog
CELL:CAPacity cell.set_capacity 1
CELL:CAPacity? cell.capacity 0 1
CELL:CHEMistry cell.set_chemistry 1
CELL:CHEMistry? cell.chemistry
CELL:TAPS cell.set_taps 1
CELL:TAPS? cell.taps
CELL:VIRTual[:STATe] virtual.declare 1
CELL:VIRTual[:STATe]? virtual.declared
CELL:VIRTual:MODel virtual.model 2 4
CELL:VIRTual:RC virtual.add_pair 2
CELL:VIRTual:OCV virtual.add_point 2
LIMit:SET cell.set_limit 2
LIMit:SET? cell.limit 1 2
BENCh:SET bench.set_bench 2
BENCh:SET? bench.bench 1 2

OUTPut[:STATe] control.output 1
OUTPut[:STATe]? control.running
OUTPut:PROTection:CLEar control.clear
OUTPut:PROTection:TRIPped? control.tripped
OUTPut:PROTection:REASon? control.reason
FORCe:STATe force.state 1
FORCe:DIE force.die 1
FORCe:PROTector:STATe force.protector_state 1
FORCe:PROTector:DIE force.protector_die 1
INJect[:STATe] inject.enable 1
INJect[:STATe]? inject.enabled
INJect:ADD inject.add 6 7
INJect:PLAY inject.play
INJect:STARt? inject.start
INJect:BUSY? control.playing

WORLd:SET world.put 2
WORLd:SET? world.get 1
WORLd:READ? world.read
WORLd:BAT? world.real_bat
WORLd:STEP world.add_step 3 6
WORLd:PLAY? world.play 0 1
WORLd:ROOM? world.room
WORLd:CLEar world.clear
CAPTure:ARM capture.arm 2 3
CAPTure:STATe? capture.state
CAPTure:DATA? capture.rows 1
CAPTure:CLEar capture.clear

MEASure:VOLTage[:BAT]? measure.bat
MEASure:VOLTage:VCC? measure.vcc
MEASure:VOLTage:PROG? measure.prog
MEASure:VOLTage:VM? measure.vm
MEASure:VOLTage:CELL? measure.cells
MEASure:VOLTage:MONitor? measure.monitor_bat
MEASure:CURRent[:BAT]? measure.current
MEASure:CURRent:CELL? measure.cell_current
MEASure:CURRent:MONitor? measure.monitor_current
MEASure:TEMPerature[:CELL]? measure.cell_c
MEASure:TEMPerature:PASS? measure.pass_c
MEASure:TEMPerature:DIE? measure.die_c
MEASure:RESistance? measure.resistor
MEASure:CHARge? measure.charge
MEASure:INPuts? inputs.levels

CHIP:STATe? readout.states
CHIP:PINS? readout.pins
LIMit:EXPosure? readout.exposures
DATA:STATus? readout.status
DATA:EVENts? readout.events 1
DATA:SAMPles? readout.samples 1 3
DATA:RECord? readout.record 1 3
DATA:EDGes? inputs.changes 1
DATA:LABel readout.set_label 1
DATA:LABel? readout.label
DATA:FAULt? readout.fault
DATA:SETTings? readout.settings
"""


def lines(start: str = "") -> "Iterator[str]":
    """The table's lines whose header begins with `start`."""
    wanted, at = b"\n" + start.encode(), 0
    while (at := TABLE.find(wanted, at) + 1) and at < len(TABLE):
        if line := TABLE[at : TABLE.find(b"\n", at)]:
            yield line.decode()


def read(line: str) -> tuple[str, str, int, int]:
    """A line's module, its function, and its least and most parameters."""
    fields = line.split()
    module, function = fields[1].split(".")
    counts = fields[2:] or ["0"]
    return module, function, int(counts[0]), int(counts[-1])


def header(line: str) -> str:
    return line[: line.find(" ")]
