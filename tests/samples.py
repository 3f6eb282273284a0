"""Small invented files in each meter's format."""

CG5_HEADER = """\
/	CG-5 SURVEY
/	Survey name:   	TEST
/	Instrument S/N:	1234
/	Date:          	2021/ 4/13
/	Time:          	07:55:00
/	LONG:        	19.0000000 E
/	LAT:         	47.5000000 N
/	GMT DIFF.:   	-2.0

/	CG-5 OPTIONS
/	Tide Correction:    YES
"""
CG5_COLUMNS = (
    "/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE"
    "---DUR-REJ-----TIME----DEC.TIME+DATE--TERRAIN---DATE\n"
)


def cg5_row(station, gravity, clock, tide=0.0, sd=0.010, tilt=1.0, date="2021/04/13", first=1.0):
    return (
        f"{first:10.7f} {station:12.7f}  120.0000 {gravity:10.3f} {sd:5.3f} {tilt:6.1f}    0.0 -2.50 {tide:5.3f}  60  "
        " 0 "
        f"{clock}     44268.33333    0.0000  {date}\n"
    )


CG5_ROWS = "".join(
    cg5_row(*row)
    for row in (
        (7, 4000.100, "10:00:00", -0.020),
        (7, 4000.102, "10:01:10", -0.020),
        (12.0500002, 4003.350, "10:40:00", 0.010),
        (7, 4000.160, "11:20:00", 0.030),
    )
)
CG5 = CG5_HEADER + CG5_COLUMNS + CG5_ROWS

CG3_HEADER = """\
-------------------------------------------------------------------------------
SCINTREX V7.2       AUTOGRAV / Field Mode            R7.21 REMOTE/Hires
                                                             Ser No:       321.
Line:      4.  Grid:      1.   Job:      1.  Date: 03/04/05  Operator:       1.

GREF.:                       0. mGals           Tilt x sensit.:           250.0
GCAL.1:                6000.000                 Tilt y sensit.:           250.0
GCAL.2:                     0.0                 Deg.Lat.:                 47.50
TEMPCO.:                 -0.1200mGal/mK         Deg.Long.:               -19.00
Drift const.:                 0.                GMT Difference:           -2.hr
Drift Correction Start  Time: 06:00:00          Cal.after x samples:         12
                        Date: 03/03/30          On-Line Tilt Corrected = "*"
-------------------------------------------------------------------------------
Station  Grav.     SD.   Tilt x  Tilt y    Temp.    E.T.C.  Dur  # Rej     Time
"""
CG3_ROWS = """\
   200. 4000.100* 0.015      3.     -4.    -0.80   -0.020    100     0  23:10:00
   20.5 4003.350* 0.015      1.     -2.    -0.80    0.010    100     0  23:50:00
   200. 4000.160* 0.015      1.     -2.    -0.80    0.030    100     1  00:30:00
"""
CG3 = CG3_HEADER + CG3_ROWS

CG6_COLUMNS = (
    "Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr TempCorr DriftCorr "
    "MeasurDur "
    "InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS Corrections[drift-temp-na-tide-tilt]"
)
CG6_ROWS = (
    "Alsó 2021-04-13 08:00:00 3000.5310 1 0.0200 0.0030 3000.0000 3.0 -4.0 0.5 0.0300 0.0010 -0.1000 0.6000 60 "
    "0.214 47.5 19.0 150.0 -- -- -- 11011\n"
    "Felső 2021-04-13 08:40:00 3002.5010 1 0.0200 0.0030 3002.0000 1.0 1.0 0.5 0.0400 0.0010 -0.1000 0.6000 60 "
    "0.000 47.5 19.0 150.0 47.51 19.02 161.0 11001\n"
).replace(" ", "\t")
CG6 = (
    "/\t\tCG-6 Survey\n/\t\tInstrument Serial Number:\t000000019010123\n/\n/"
    + CG6_COLUMNS.replace(" ", "\t")
    + "\n"
    + CG6_ROWS
)

_LYNX_COLUMNS = (
    "Year Month DayOfMonth Hour Minute Second MilliSec CorrGravity(mGals) TidalCorr(mGals) LoadCorr(mGals) "
    "XLevel(arcsec) YLevel(arcsec) InstHeight(cm) Latitude(DD) Longitude(DD) Elevation(m)"
)


def _lynx_setup(station, minute, gravity, loading):
    columns = "".join(f"/\t{name}\n" for name in _LYNX_COLUMNS.split())
    rows = "".join(
        f"2021 4 13 8 {minute} {second} 0 {gravity} 0.030 0.002 1.0 2.0 21.4 47.5 19.0 150\n" for second in (0, 1)
    )
    header = f"/ Station: {station}\n/ Meter: 0123\n/ Tidal Correction: Enabled\n/ Ocean Load Correction: {loading}\n"
    return f"{header}/ Column Headers:\n{columns}{rows}"


LYNX = _lynx_setup("P1", 0, 3000.532, "Enabled") + _lynx_setup("P2", 40, 3002.530, "Disabled")

LYNX_OBSERVATION_COLUMNS = (
    "Year Month DayOfMonth Hour Minute Second MilliSec Survey Station Occupation Line Latitude(DD) Longitude(DD) "
    "Elevation(m) CorrGravity(mGals) StdErr(mGals) StdDev(mGals) XLevel(arcsec) YLevel(arcsec) SensorTemp(mK) "
    "LevelCorr(mGals) TidalCorr(mGals) LoadCorr(mGals) TempCorr(mGals) DriftCorr(mGals) GPSLat(DD) GPSLong(DD) "
    "GPSFixQuality GPSSatellites GPSHDOP GPSOrthHgt(m) Duration(s) NumRejected InstHeight(m) Gradient(mGals/cm)"
)


def lynx_observations(columns=LYNX_OBSERVATION_COLUMNS, between="\n/ "):
    header = "/ CG-6 Gravity Survey\n/ Meter: 0123\n/ Level Correction: Enabled\n/ Tidal Correction: Enabled\n"
    listed = f"/ Column Headers:\n/ {between.join(columns.split())}\n" if columns else ""
    rows = "".join(
        f"2021  4 13  8 {minute:2}  0   0 S {station} 1 3 47.5 19.0 150 {gravity} 0.002 0.02 3 4 1.5 0.004 0.030 0.0 "
        f"0.18 0.0 47.5 19.0 1 9 0.9 150 60 0 {height} -0.003\n"
        for minute, station, gravity, height in ((0, "P1", 3000.53, 0.3), (40, "P2", 3002.53, 0.7))
    )
    return header + listed + rows


BURRIS_ANDROID_HEADER = (
    "Station ID,Observer ID,Serial Number,Date,Time,ObsG,Dial,Feedback Correction,Earthtide Correction,"
    "Level Correction,Temperature Correction,Beam Error,Height,Elevation,Latitude,Longitude,Elapsed Time,"
    "Standard Deviation,Temperature Frequency,Note\n"
)
BURRIS_ANDROID_ROWS = """\
P1,op,B7,2021/04/13,08:00:00,2500.130,2475.0,0.1,0.030,0,0,0,0,150,47.5,19.0,96,0.0032,120,No notes.
P1,op,B7,2021/04/13,08:00:10,2500.132,2475.0,0.102,0.030,0,0,0,0,150,47.5,19.0,96,0.0032,120,
P2,op,B7,2021/04/13,08:40:00,2502.140,2475.0,2.1,0.040,0,0,0,0.35,161,47.51,19.02,96,0.0032,120,wind, rain, 3 cows
"""
BURRIS = """\
P1 op B7 2021/04/13 08:00:00 2500.130 2500 0.1 0.030 0 0 0 0 150 47.5 19.0
P1 op B7 2021/04/13 08:00:10 2500.132 2500 0.1 0.030 0 0 0 0 150 47.5 19.0
P2 op B7 2021/04/13 08:40:00 2502.140 2500 2.1 0.040 0 0 0 0.35 161 47.51 19.02
"""

MICROG = """\
Micro-g LaCoste g Processing Report
File Created: 04/14/21, 10:00:00

Station Data
Name: P1
Lat:  47.50000 Long: 19.00000 Elev: 150.00 m
Transfer Height: 100.00 cm
Actual Height: 72.00 cm
Gradient: -2.800 µGal/cm
Nominal Air Pressure:  995.36 mBar

Instrument Data
Meter Type: A10
Meter S/N: 099

Processing Results
Date: 04/03/21
Time: 09:30:00
Gravity:   980800000.00 µGal
Total Uncertainty: 10.00 µGal

Gravity Corrections
Earth Tide (ETGTAB): 20.00 µGal
Ocean Load: 0.40 µGal
Barometric Pressure:  1.00 µGal
Polar Motion: 1.00 µGal
Transfer Height: -78.40 µGal

Uncertainties
Polar Motion:  0.05 µGal
Gradient: -0.840 µGal (0.030 µGal/cm)
"""

TSOFT = """\
[TSF-file] v01.0
[UNDETVAL] 9999.999
[CHANNELS]
  P1:Theory:WDD
  P2:Theory:WDD
[UNITS]
  nm/s^2
  nm/s^2
[DATA]
2021 04 13 08 00 00   100.0  200.0
2021 04 13 08 30 00   400.0  500.0
2021 04 13 09 00 00   700.0  800.0
"""


def blq(amplitudes, phases, unit="nm/s2", title="gravity+tilt"):
    rows = [" ".join(map(str, row)) for row in (amplitudes, [0] * 11, [0] * 11, phases, [0] * 11, [0] * 11)]
    header = (
        f"$$ Ocean loading {title}\n$$ COLUMN ORDER:  M2  S2  N2  K2  K1  O1  P1  Q1  MF  MM SSA\n"
        f"$$ AMPLITUDES ({unit} / nrad)\n"
    )
    return header + "$$ END HEADER\n  P1\n$$ P1, lon/lat: 19.0 47.5 150.0\n" + "\n".join(rows) + "\n$$ END TABLE\n"


FIELD_BOOK = """\
station,instrument,time,reading_mgal,instrument_height_m
Kőszeg,G-1,2021-04-13T08:00:00Z,4000.125,0.31
Fűzfő,G-1,2021-04-13T08:40:00Z,4002.5,0.295
007,G-1,2021-04-13T09:20:00Z,3999.75,0.3
Kőszeg,G-1,2021-04-13T13:00:00Z,4000.155,0.31
"""

#        1         2         3         4         5         6         7         8
# 345678901234567890123456789012345678901234567890123456789012345678901234567890
RECORDS = """\
H LCR-963
T Siklós-Kőszeg        +02:00   0.5000 FB      Észlelő            Gépkocsi
R 81       1994-05-10 09:00:00  4100.0000     10.0  0.300 1000.0  15.0
R 85       1994-05-10 10:00:00  4200.5000     -5.0  0.310  980.0  16.0
R 81       1994-05-10 11:00:00  4100.0200      0.0  0.300 1000.0  17.0
"""
POINT_RECORDS = """\
81      Siklós          5083100.04277400.0128.489 980678.327 2.0340.7 14-2341000
85      Kőszeg          5251500.03616500.0284.461 980784.70050.0266.1 61-1212100
"""
