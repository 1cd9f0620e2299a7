// Ten small functions, called 5,000,000 times: through compose(), or wired by hand.
import process from "node:process";
import { compose } from "../../../mod.ts";
import { measure } from "./measure.ts";

const wage = ({ hours, rate }) => hours * rate;
const interest = ({ wealth }) => wealth * 0.03;
const gross = ({ wage, interest }) => wage + interest;
const allowance = ({ children }) => 900 + 250 * children;
const taxable = ({ gross, allowance }) => Math.max(0, gross - allowance);
const tax = ({ taxable }) => Math.min(taxable, 2000) * 0.2 + Math.max(0, taxable - 2000) * 0.4;
const insurance = ({ wage }) => Math.min(wage, 5000) * 0.1;
const benefit = ({ gross, children }) => Math.max(0, 300 * children - gross / 10);
const net = ({ gross, tax, insurance, benefit }) => gross - tax - insurance + benefit;
const burden = ({ net, gross }) => 1 - net / gross;

function byHand({ hours, rate, wealth, children }) {
  const earned = wage({ hours, rate });
  const all = gross({ wage: earned, interest: interest({ wealth }) });
  const due = tax({ taxable: taxable({ gross: all, allowance: allowance({ children }) }) });
  const left = net({
    gross: all,
    tax: due,
    insurance: insurance({ wage: earned }),
    benefit: benefit({ gross: all, children }),
  });
  return { net: left, burden: burden({ net: left, gross: all }) };
}

const functions = { wage, interest, gross, allowance, taxable, tax, insurance, benefit, net, burden };
const model = process.argv[2] === "hand" ? byHand : compose(functions, { targets: ["net", "burden"] });
const households = Array.from(
  { length: 1000 },
  (_, n) => ({ hours: 1 + n % 160, rate: 12.5 + n % 40, wealth: n * 50, children: n % 4 }),
);

measure(() => {
  let answer = 0;
  for (let call = 0; call < 5_000_000; call++) {
    const { net, burden } = model(households[call % 1000]);
    answer += net + burden;
  }
  return { answer };
});
