// A TIMESTAMP is an instant, but travels as the session's wall time, where the repeated hour has one text for two. So it is
// selected and compared in UTC, and a statement that must send a time of that hour as a TIMESTAMP runs at a fixed offset.

import { parseTimestamp } from '../../codecs/timestamps.js';
import { offsetText, type Zone } from '../../codecs/zone.js';
import { instantIn, wallText, zonedCodecs } from '../../codecs/zoned.js';
import { printValue } from '../../compile/expressions.js';
import { verbatim } from '../../compile/functions.js';
import { packedJson } from '../../compile/lists.js';
import type { Printer } from '../../compile/printer.js';
import type { Syntax } from '../../compile/syntax.js';
import type { InZone } from '../../compile/zoned-dialects.js';
import { type Shifts, zonedDialects, zonedFunctions } from '../../compile/zoned-functions.js';
import { exactSyntax, isInstant, twinOf, utcOf } from '../../compile/zoned-instants.js';
import type { ColumnType } from '../../core/definition.js';
import { UnsupportedFeatureError } from '../../core/errors.js';
import { isDate } from '../../core/values.js';
import { blanked } from '../../sql/scanner.js';
import { call, storedColumn, value } from '../../tree/expressions.js';
import type { Node, PackedRows, StatementNode } from '../../tree/nodes.js';
import { findNode } from '../../tree/walk.js';
import { mysqlValues } from './codecs.js';
import { failWith } from './functions.js';
import { dependsOnZone, isNow, isStoredInstant, withCheckedInstants } from './zone-mixing.js';

const asUtc = (x: string): string =>
  `TIMESTAMPADD(MICROSECOND, UNIX_TIMESTAMP(${x}) * 1000000, TIMESTAMP '1970-01-01 00:00:00')`;

/** The instant of a bind, in which a T marks the second of two times. */
function instantOfBind(zone: Zone, bind: string, type: ColumnType | undefined): number {
  const first = instantIn(zone, bind);
  return (isInstant(type) && bind[10] === 'T' && !bind.endsWith('Z') && twinOf(zone, first)) || first;
}

/** The statement with a hint that sets the zone, which belongs after its own first word. */
function withHint(p: Printer, sql: string, hint: string): string {
  let depth = 0;
  for (const { 0: word, index } of blanked(sql, p.syntax.lexicalRules).matchAll(
    /[()]|\b(?:SELECT|INSERT|UPDATE|DELETE)\b/g,
  )) {
    if (word.length === 1) depth += word === '(' ? 1 : -1;
    else if (depth === 0) {
      const rest = sql.slice(index + word.length);
      return `${sql.slice(0, index)}${word} /*+ SET_VAR(${hint})${rest.startsWith(' /*+') ? rest.slice(4) : ` */${rest}`}`;
    }
  }
  return sql;
}

/** The rows behind each bind of packed JSON. */
const packedIn = new WeakMap<Printer, Map<number, PackedRows>>();

/** Gives each TIMESTAMP among the binds the text that the server will take for its instant. */
function exactly(zone: Zone, p: Printer, sql: string, node: StatementNode): string {
  const packed = [...(packedIn.get(p) ?? [])];
  const instantOf = (bind: unknown, type: ColumnType | undefined): number =>
    typeof bind === 'string' && type?.type === 'timestamp' && (isInstant(type) || bind.endsWith('Z'))
      ? instantOfBind(zone, bind, type)
      : Number.NaN;
  let fixed: number | undefined;
  const note = (bind: unknown, type: ColumnType | undefined): void => {
    const instant = isInstant(type) && instantOf(bind, type);
    if (instant && twinOf(zone, instant)) fixed ??= instant;
  };
  for (const [at, bind] of p.binds.entries()) note(bind, p.types?.[at]);
  for (const [, { rows, types }] of packed)
    for (const row of rows) for (const [at, bind] of row.entries()) note(bind, types[at]);
  const now = Date.now();
  const hasNow = sql.includes('NOW(6)');
  if (fixed && dependsOnZone(node, p.fragments)) {
    p.refuse(
      `${new Date(fixed).toJSON()}, whose local time occurs twice in ${zone.name}, in a statement that also mixes a TIMESTAMP with other times, text or raw SQL`,
      'Use a separate statement for that time, or use a connection without timeZone.',
    );
  }
  if (!fixed && hasNow && p.writes && (twinOf(zone, now) ?? now) < now && !dependsOnZone(node, p.fragments))
    fixed = now;
  // Only at the offset of this moment is CURRENT_TIMESTAMP still the wall time.
  const columns = 'from' in node && p.writes ? node.from?.columns?.values() : undefined;
  const readsClock =
    hasNow ||
    /\b(now|cur|local|sysdate)/i.test(p.fragments) ||
    [...(columns ?? [])].some(({ type, definition }) => type?.native === 'datetime' && definition?.hasDefault);
  const offset = zone.offsetAt(readsClock ? now : (fixed ?? now));
  const sent = (bind: unknown, type: ColumnType | undefined): unknown => {
    const instant = instantOf(bind, type);
    if (Number.isNaN(instant)) return bind;
    const text = bind as string;
    return fixed && isInstant(type) ? wallText(undefined, text, instant + offset) : wallText(zone, text, instant);
  };
  for (const [at, bind] of p.binds.entries()) p.binds[at] = sent(bind, p.types?.[at]);
  for (const [at, keys] of packed) {
    const rows = keys.rows.map((row) => row.map((bind, column) => sent(bind, keys.types[column])));
    p.binds[at] = packedJson({ ...keys, rows }, true);
  }
  if (!fixed) return sql;
  const setting = `time_zone = '${offsetText(offset).slice(0, 6)}'`;
  if (p.syntax.engine !== 'mariadb') return withHint(p, sql, setting);
  return sql.startsWith('SET STATEMENT ')
    ? sql.replace('STATEMENT', `$& ${setting},`)
    : `SET STATEMENT ${setting} FOR ${sql}`;
}

function syntaxIn(zone: Zone, usual: Syntax): Partial<Syntax> {
  const { steady } = zone;
  const name = `'${zone.name}'`;
  // CONVERT_TZ leaves a time alone if it is outside the range of a TIMESTAMP.
  const moved = (x: string, sign: string): string => `(${x} ${sign} INTERVAL ${zone.offsetAt(0) / 1000} SECOND)`;
  const shifts: Shifts = {
    wall: (x, { type }) => (isInstant(type) && !steady ? `CONVERT_TZ(${x}, @@time_zone, ${name})` : x),
    utc(x, node) {
      if (node.kind === 'call' && node.name === 'now') return 'UTC_TIMESTAMP(6)';
      if (steady) return moved(x, '-');
      const converted = `CONVERT_TZ(${x}, ${name}, '+00:00')`;
      return isInstant(node.type) ? `IF(UNIX_TIMESTAMP(${x}) > 0, ${asUtc(x)}, ${converted})` : converted;
    },
    fromUtc: (x) => (steady ? moved(x, '+') : `CONVERT_TZ(${x}, '+00:00', ${name})`),
    hasOffset: "$0 REGEXP ':.*[Zz+-]'",
  };
  const now = 'NOW(6)';
  if (steady)
    return {
      functions: { ...zonedFunctions(usual.functions, zone, shifts), now },
      codecs: zonedCodecs(mysqlValues, zone),
    };

  const isSecond = (instant: number): boolean => (twinOf(zone, instant) ?? instant) < instant;
  const exact = exactSyntax(zone, usual, {
    ...shifts,
    stored: isStoredInstant,
    instantOf: (bind, type) => instantOfBind(zone, bind, type),
    codecs: zonedCodecs(mysqlValues, zone, {
      // A T marks the second of two times, and does no harm where the text goes to the server as it is.
      finish: (bind, instant, _, type) => (isInstant(type) && isSecond(instant) ? bind.replace(' ', 'T') : bind),
      adjust(type, { decode, encode }) {
        if (type.as !== 'string' || !isInstant(type)) return {};
        const write = (value: unknown): unknown => encode(typeof value === 'string' ? value.replace('T', ' ') : value);
        const read = (raw: unknown): unknown => {
          const text = decode?.(raw);
          if (typeof text !== 'string' || !text.endsWith('Z')) return text;
          const instant = parseTimestamp(text);
          return wallText(zone, text) + (isSecond(instant) ? offsetText(zone.offsetAt(instant)).slice(0, 6) : '');
        };
        return { decode: read, encode: write, store: write };
      },
    }),
  });
  /** Rows whose cells give the same text here can share a statement. */
  const shareOf = (cell: Node | undefined): string => {
    if (cell?.kind !== 'value' || !isInstant(cell.type)) return '';
    const { value: data } = cell;
    const instant =
      typeof data === 'string'
        ? instantOfBind(zone, data, cell.use === 'raw' ? cell.type : undefined)
        : isDate(data) && +data;
    return instant && twinOf(zone, instant) ? `${zone.offsetAt(instant)}` : '';
  };
  let alone = 0;
  return {
    ...exact,
    functions: {
      ...exact.functions,
      now,
      nearby: ({ option }) => `($0 ${option} INTERVAL 3 HOUR)`,
      exactInstant({ type, args: [moment, utc] }) {
        const text = `CONCAT(CAST(${utc ? '$1' : asUtc('$0')} AS DATETIME(${type?.scale ?? 6})), 'Z')`;
        // Outside the range of a TIMESTAMP, the server cannot convert a wall time.
        const hasWall = findNode(
          moment as Node,
          (one) => one.args.length === 0 && !one.type?.unit && /date|time/.test(one.type?.type ?? 'date'),
        );
        return hasWall || !utc ? `IF(UNIX_TIMESTAMP($0) > 0, ${text}, CONCAT($0))` : text;
      },
      kept: ({ args: [cell] }, p) =>
        cell && isStoredInstant(cell)
          ? verbatim(printValue(p, call('checkedInstant', [cell, utcOf(cell)], cell.type)))
          : '$0',
      checkedInstant({ args: [cell] }, p) {
        const message = `${p.dialect._label} cannot store a computed TIMESTAMP whose local time occurs twice in ${zone.name}. Pass a Date, or use a connection without timeZone.`;
        const { guard } = p;
        const failure = failWith(p, (cause) => new UnsupportedFeatureError(message, { cause }));
        // An upsert stops itself in the same way, for a reason of its own.
        if (guard) {
          p.guard = (cause) => {
            const error = guard(cause);
            if (error) error.message += ` Or else: ${message}`;
            return error;
          };
        }
        const kept = asUtc(cell?.kind === 'column' ? 'CAST($0 AS DATETIME(6))' : '$0');
        return `IF(IF(UNIX_TIMESTAMP($0) > 0 AND $1 > ${kept}, ${failure}, 1), $0, NULL)`;
      },
    },
    insert: (p, node) => usual.insert(p, withCheckedInstants(node, usual.engine === 'mariadb')),
    change: (p, node) => usual.change(p, withCheckedInstants(node, usual.engine === 'mariadb')),
    startsBatch() {
      let last = '';
      return (row) => {
        const before = last;
        last = row.map(shareOf).join('');
        return last !== before;
      };
    },
    // A TIMESTAMP does not pass through a CASE unchanged.
    batchOf: (key, binds, assignments) =>
      key.map(({ type }, at) => shareOf(value(binds[at], type, 'raw'))).join() +
      assignments
        .filter(({ column }) => isInstant(column.type))
        .map(
          ({ column, value: cell }) =>
            `${column.name} ${cell.kind === 'value' ? shareOf(cell) : isNow(cell) || ++alone}`,
        )
        .sort(),
    traits: { ...usual.traits, typedBinds: true },
    misloads: isInstant,
    output(node) {
      if (!isInstant(node.type) || node.type?.type !== 'timestamp') return exact.output(node);
      const args = node.kind === 'column' ? [node.type.zeroDates ? storedColumn(node) : node] : [node, utcOf(node)];
      return call('exactInstant', args, node.type);
    },
    packed:
      usual.packed &&
      ((p, rows, alias) => {
        packedIn.set(p, (packedIn.get(p) ?? new Map()).set(p.binds.length, rows));
        return usual.packed?.(p, rows, alias) as string;
      }),
    statement: (p, body, node) => exactly(zone, p, usual.statement?.(p, body, node) ?? body, node),
  };
}

export const mysqlInZone: InZone = zonedDialects(syntaxIn);
