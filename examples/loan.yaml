# Compares the monthly payments of two loans.
#
#   tdrun examples/loan.yaml
define:
  amount: 240000

meta_operations:
  payment:
    - div: [!kwarg percent, 1200]
      tag: rate
    - mul: [!kwarg [years, 30], 12]
      tag: months
    - expression: round(amount * rate / (1 - (1 + rate) ** -months), 2)

transform:
  - payment: { percent: 4.5 }
    tag: long
  - payment: { percent: 3.9, years: 15 }
    tag: short
  - expression: short - long
  - .format: ["The short loan costs {:,.2f} more a month", !dag_prev]
    tag: verdict
