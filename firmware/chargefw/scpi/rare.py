"""The commands whose code is loaded when they are used. This list is too. commands.py explains its form."""

COMMANDS = (
    b"""system
*IDN? identity
*WAI wait
*TST? test
SYSTem:VERSion? version
SYSTem:PROTocol? protocol
SYSTem:HELP:HEADers? headers
SYSTem:TICK? ticks
SYSTem:MEMory? free
SYSTem:MEMory:LARGest? largest
""",
    b"""stored
*SAV save 1
*RCL recall 1
SYSTem:AUTostart set_autostart 1
SYSTem:AUTostart? autostart
CALibration:SET put 3
CALibration:SET? get 1 2
CALibration:CLEar clear
CALibration:LOAD load
CALibration:STORe store
CALibration:STATe? state
""",
    b"""probes
DIAGnostic:READ? read
DIAGnostic:DAC? dac 4
DIAGnostic:PULSe? pulse 3 7
DIAGnostic:HOLD hold 2 6
DIAGnostic:CELLs? cells
DIAGnostic:LAMPs? lamps
DIAGnostic:MARK? mark
DIAGnostic:UNLoad unload
""",
    b"""registers
*OPC complete
*ESR? standard
*ESE set_ese 1
*ESE? ese
*SRE set_sre 1
*SRE? sre
*STB? status_byte
STATus:OPERation[:EVENt]? operation
STATus:OPERation:CONDition? operation_now
STATus:OPERation:ENABle mask_operation 1
STATus:OPERation:ENABle? operation_mask
STATus:QUEStionable[:EVENt]? questionable
STATus:QUEStionable:CONDition? questionable_now
STATus:QUEStionable:ENABle mask_questionable 1
STATus:QUEStionable:ENABle? questionable_mask
STATus:PRESet preset
SYSTem:ERRor:COUNt? count
""",
    b"""chip
CHIP[:NAME] select 1
CHIP[:NAME]? name
CHIP:LABel rename 1
CHIP:LABel? label
CHIP:ALTer alter 2
CHIP:PROTector select_protector 1 2
CHIP:PROTector? protector
CHIP:CORNer set_corner 1
CHIP:CORNer? corner
CHIP:SET set_figure 2
CHIP:SET? figure 1 2
CHIP:PROG set_prog 1
CHIP:PROG? prog
""",
    b"""cell
CELL:CAPacity set_capacity 1
CELL:CAPacity? capacity 0 1
CELL:CHEMistry set_chemistry 1
CELL:CHEMistry? chemistry
CELL:TAPS set_taps 1
CELL:TAPS? taps
LIMit:SET set_limit 2
LIMit:SET? limit 1 2
""",
    b"""virtual
CELL:VIRTual[:STATe] declare 1
CELL:VIRTual[:STATe]? declared
CELL:VIRTual:MODel model 2 4
CELL:VIRTual:RC add_pair 2
CELL:VIRTual:OCV add_point 2
""",
    b"""bench
BENCh:SET set_bench 2
BENCh:SET? bench 1 2
""",
    b"""force
FORCe:STATe state 1
FORCe:DIE die 1
FORCe:PROTector:STATe protector_state 1
FORCe:PROTector:DIE protector_die 1
""",
    b"""inject
INJect[:STATe] enable 1
INJect[:STATe]? enabled
INJect:ADD add 6 7
INJect:PLAY play
INJect:STARt? start
""",
    b"""world
WORLd:SET put 2
WORLd:SET? get 1
WORLd:READ? read
WORLd:BAT? real_bat
WORLd:STEP add_step 3 6
WORLd:PLAY? play 0 1
WORLd:ROOM? room
WORLd:CLEar clear
""",
    b"""capture
CAPTure:ARM arm 2 3
CAPTure:STATe? state
CAPTure:DATA? rows 1
CAPTure:CLEar clear
""",
    b"""measure
MEASure:VOLTage[:BAT]? bat
MEASure:VOLTage:VCC? vcc
MEASure:VOLTage:PROG? prog
MEASure:VOLTage:VM? vm
MEASure:VOLTage:CELL? cells
MEASure:VOLTage:MONitor? monitor_bat
MEASure:CURRent[:BAT]? current
MEASure:CURRent:CELL? cell_current
MEASure:CURRent:MONitor? monitor_current
MEASure:TEMPerature[:CELL]? cell_c
MEASure:TEMPerature:PASS? pass_c
MEASure:TEMPerature:DIE? die_c
MEASure:RESistance? resistor
MEASure:CHARge? charge
""",
    b"""inputs
MEASure:INPuts? levels
DATA:EDGes? changes 1
""",
)
