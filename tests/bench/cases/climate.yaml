setup:
  output_directories: { monthly: tdrun/monthly, annual_cycle: tdrun/cycle, global: tdrun/global }
monthly:
  variables: [a, b, c, d]
annual_cycle:
  reuse: monthly
  variables: [a, b, c, d]
global:
  reuse: monthly
  area_mean: true
  variables: [a, b, c, d]
