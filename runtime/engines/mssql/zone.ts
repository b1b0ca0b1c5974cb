import type { Zone } from '../../codecs/zone.js';
import { zonedCodecs } from '../../codecs/zoned.js';
import { secondsIn } from '../../compile/functions.js';
import type { Printer } from '../../compile/printer.js';
import type { Syntax } from '../../compile/syntax.js';
import type { InZone } from '../../compile/zoned-dialects.js';
import { type Shift, zonedDialects, zonedFunctions } from '../../compile/zoned-functions.js';
import type { Node } from '../../tree/nodes.js';
import { mssqlValues } from './codecs.js';

const isInstant = ({ type }: Pick<Node, 'type'>): boolean => type?.native === 'datetimeoffset';

/** The instant of `now`, of a Date, or of either some hours later: those whose offset can be worked out here. */
function instantOf(node: Node | undefined, p: Printer): number {
  if (node?.kind === 'value') return Number(p.resolve(node));
  if (node?.kind !== 'call') return Number.NaN;
  if (node.name === 'now') return Date.now();
  const [from, amount] = node.args;
  if (node.name !== 'dateAdd' || amount?.kind !== 'value') return Number.NaN;
  return instantOf(from, p) + Number(p.resolve(amount)) * 1000 * Number(secondsIn[node.option ?? '']);
}

/** The server knows only the zones of Windows, so it is given an offset. */
function syntaxIn(zone: Zone, { functions }: Syntax): Partial<Syntax> {
  const { steady } = zone;
  const minutes = (node: Node, p: Printer): number => {
    const instant = steady ? 0 : instantOf(node, p);
    if (!Number.isNaN(instant)) return Math.round(zone.offsetAt(instant) / 60_000);
    const repair = 'Use days or longer units on a column without an offset, or set timeZone to an offset.';
    return p.refuse(`converting a column between UTC and ${zone.name}, as it knows only the zones of Windows`, repair);
  };
  const utc: Shift = (x, node, p) =>
    isInstant(node) ? x : `DATEADD(minute, ${-minutes(node, p)}, CAST(${x} AS datetime2))`;
  return {
    codecs: zonedCodecs(mssqlValues, zone, {
      keepsDates: true,
      adjust: (type, _, inUtc) => (isInstant({ type }) ? { store: inUtc.encode, stored: undefined, ...inUtc } : {}),
    }),
    functions: {
      ...zonedFunctions(functions, zone, {
        wall: (x, node, p) => (isInstant(node) ? `DATEADD(minute, ${minutes(node, p)}, SWITCHOFFSET(${x}, 0))` : x),
        utc,
        fromUtc: (x, node, p) => `DATEADD(minute, ${minutes(node, p)}, ${x})`,
        hasOffset: "CAST($0 AS nvarchar(max)) LIKE N'%:%[-+Zz]%'",
      }),
      instant: ({ args: [moment] }, p) => utc('$0', moment as Node, p),
    },
  };
}

export const mssqlInZone: InZone = zonedDialects(syntaxIn);
