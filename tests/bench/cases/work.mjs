// What the tasks do. The peers' pools load this file as their worker.

export function echo(index) {
  return index;
}

export function crunch(rounds) {
  let state = 1;
  for (let round = 0; round < rounds; round++) state = (Math.imul(state, 1103515245) + 12345) | 0;
  return state;
}

export function bump(array) {
  array[0] += 1;
  return array;
}

export function bumpBuffer(buffer) {
  return bump(new Float64Array(buffer)).buffer;
}
