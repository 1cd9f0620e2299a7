# Turns daily model output into monthly means, an annual cycle, zonal means and yearly global means,
# under model/diags. With --output=DIR they go to DIR/diags, and model is only read.
#
#   tdrun examples/climate_data.ts --input=model
#   tdrun examples/climate.yaml --input=model
setup:
  output_directories:
    monthly: diags/monthly
    annual_cycle: diags/cycle
    rtd: diags/global
  output_filenames:
    zonal: diags/zonal.nc
  encoding: { dtype: float32, _FillValue: 1.0e+20 }

monthly:
  variables:
    - tas:
        shift: -273.15
        metadata: { long_name: Air temperature, units: degC, min: true, max: true }
    - net:
        compute: 0.7 * rsdt - rlut
        metadata: { long_name: Net radiation, units: W m-2 }

annual_cycle:
  reuse: monthly
  variables:
    - tas:
        area_mean: { region: { lat: [35, 70], lon: [-10, 40] } }
        metadata: { long_name: Air temperature over Europe, units: degC }

zonal:
  reuse: monthly
  variables: [tas, net]

rtd:
  reuse: monthly
  variables: [tas, net]
