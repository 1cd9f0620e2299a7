// Makes up five years of daily model output for climate.yaml.
//
//   tdrun examples/climate_data.ts --input=model
import { mark } from "tdrun";
import { dataArray, dates, formatDate, writeNetcdf } from "tdrun/data";

const DAYS = 5 * 365;
const lat = Array.from({ length: 18 }, (_, row) => 85 - 10 * row);
const lon = Array.from({ length: 36 }, (_, column) => 10 * column);
const radians = (degrees: number) => degrees * Math.PI / 180;

/** The share of the strongest sunlight that a latitude gets on a day. */
const sun = (day: number, latitude: number) =>
  Math.max(0, Math.cos(radians(latitude + 23.4 * Math.cos(2 * Math.PI * (day + 10) / 365))));

function writeField(folder: unknown, name: string, units: string, valueAt: (day: number, latitude: number) => number) {
  const shape = [DAYS, lat.length, lon.length];
  const values = Float32Array.from(
    { length: DAYS * lat.length * lon.length },
    (_, at) => valueAt(Math.floor(at / lon.length / lat.length), lat[Math.floor(at / lon.length) % lat.length]),
  );
  const time = dates(Array.from({ length: DAYS }, (_, day) => formatDate(day * 86_400_000, "noleap")), "noleap");
  const field = dataArray(values, {
    name,
    dims: ["time", "lat", "lon"],
    shape,
    coords: { time, lat, lon },
    attrs: { units },
  });
  return writeNetcdf(`${folder ?? "model"}/${name}.nc`, field);
}

export const tas = mark(({ input }) =>
  writeField(input, "tas", "K", (day, latitude) => 250 + 50 * sun(day, latitude) + day / 3650)
);
export const rsdt = mark(({ input }) =>
  writeField(input, "rsdt", "W m-2", (day, latitude) => 450 * sun(day, latitude))
);
export const rlut = mark(({ input }) =>
  writeField(input, "rlut", "W m-2", (day, latitude) => 170 + 90 * sun(day, latitude))
);
