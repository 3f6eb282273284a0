"""The columns that meters' files add to readings and to absolute measurements."""

READINGS = """family meter_tide_ugal meter_loading_ugal meter_pole_ugal meter_sd_ugal meter_lat_deg meter_lon_deg
    tilt_arcsec duration_s lead_s zone_h survey_line position_from_header named_by_position meter_temperature"""
ABSOLUTE = """actual_height_m effective_height_m session_s lacks_loading printed_tide_ugal printed_pole_ugal
    printed_normal_pressure_hpa"""

TABLES = (READINGS, ABSOLUTE)
