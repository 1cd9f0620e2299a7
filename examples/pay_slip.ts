// Works out a month's pay from functions that are wired by the names of their parameters.
//
//   tdrun examples/pay_slip.ts [--graph]
import { compose, log } from "tdrun";

const paySlip = compose({
  pay: {
    wage: ({ hours, rate }: { hours: number; rate: number }) => hours * rate,
    overtime: ({ hours, rate }: { hours: number; rate: number }) => Math.max(0, hours - 160) * rate / 2,
    gross: ({ wage, overtime }: { wage: number; overtime: number }) => wage + overtime,
  },
  tax: ({ pay__gross, allowance = 1000 }: { pay__gross: number; allowance?: number }) =>
    0.25 * Math.max(0, pay__gross - allowance),
  net: ({ pay__gross, tax }: { pay__gross: number; tax: number }) => pay__gross - tax,
  slip: ({ tax, net }: { tax: number; net: number }) => log.info(`${net} after ${tax} of tax`),
});

export default paySlip.pipeline({ hours: 170, rate: 20 });
