import type { CustomCodec } from '../core/definition.js';
import { checkDate } from './timestamps.js';

function counting(milliseconds: number): CustomCodec<Date, number> {
  return {
    decode(count) {
      const date = new Date(count * milliseconds);
      if (Number.isNaN(date.getTime()))
        throw new RangeError('it is out of range for a Date; check its unit in the config');
      return date;
    },
    encode: (date) => Math.floor(checkDate(date).getTime() / milliseconds),
  };
}

/** The codec that generated code uses for a column with `unit: 's'`. */
export const unixSeconds: CustomCodec<Date, number> = /* @__PURE__ */ counting(1000);

/** The codec that generated code uses for a column with `unit: 'ms'`. */
export const unixMilliseconds: CustomCodec<Date, number> = /* @__PURE__ */ counting(1);
