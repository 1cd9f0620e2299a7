// Simulates an outbreak in a town, for 10 seeds and 3 numbers of daily contacts. Each run is a task that writes a
// folder of HDF5, YAML and a log, which epidemic.yaml plots.
//
//   tdrun examples/epidemic_runs.ts --input=outbreak
import { writeFileSync } from "node:fs";
import { context, mark, type Params, pdim, type Position, saveSpace, stage, sweep } from "tdrun";
import { group, writeHdf5 } from "tdrun/data";

const space = {
  seed: pdim({ range: [10] }),
  town: { people: 2000, contacts: pdim({ values: [3, 4, 6] }) },
  illness: { risk: 0.05, recovery: 0.1, first_cases: 10 },
  days: 150,
};

/** Numbers from 0 up to 1, the same for the same seed. */
function randomNumbers(seed: number): () => number {
  let last = 1 + seed * 104_729;
  return () => (last = last * 48_271 % 2_147_483_647) / 2_147_483_647;
}

const folder = () => context().state.input ?? "outbreak";

const simulate = stage("simulate", async (params: Params<typeof space>, { id }: Position) => {
  const { seed, town, illness, days } = params;
  const random = randomNumbers(seed);
  let patients = new Array<number>(illness.first_cases).fill(0);
  let unexposed = town.people - patients.length;
  const [ill, spared, daysIll] = [new Uint32Array(days), new Float64Array(days), {} as Record<number, Uint16Array>];
  for (let day = 0; day < days; day++) {
    [ill[day], spared[day]] = [patients.length, unexposed / town.people];
    if (day % 5 === 0) daysIll[day] = Uint16Array.from(patients);
    const chance = 1 - Math.exp(-illness.risk * town.contacts * patients.length / town.people);
    const infected = Array.from({ length: unexposed }, () => 0).filter(() => random() < chance);
    unexposed -= infected.length;
    patients = [...patients.filter(() => random() >= illness.recovery).map((age) => age + 1), ...infected];
  }

  const run = `${folder()}/run_${id}`;
  await writeHdf5(`${run}/data.h5`, { ill, town: { spared, days_ill: group(daysIll, { content: "time_series" }) } });
  writeFileSync(
    `${run}/params.yml`,
    Object.entries(params).map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`).join(""),
  );
  writeFileSync(`${run}/run.log`, `Seed ${seed}\n${town.people - unexposed} of ${town.people} people fell ill\n`);
});

export const describe = mark(() => saveSpace(`${folder()}/pspace.yml`, space));
export const runs = sweep(space, simulate);
