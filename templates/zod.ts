import { StructureKind } from 'ts-morph';
import { Imports } from './imports.js';
import type { EngineFacts, ImportEnding, Limits, NamedColumn, NamedSchema, NamedTable } from './input.js';
import { Code, member, quote, type Statements, valueText } from './text.js';
import { configuredType, type Direction, shownColumns, takesJsonNull, valueType } from './types.js';
import { type ZodHelper, zodHelpers, zodNeeds } from './zod-helpers.js';

interface Context {
  readonly facts: EngineFacts;
  readonly imports: Imports;
  /** Notes that the file needs a helper, and gives its name. */
  use(helper: ZodHelper): string;
}

const safest = BigInt(Number.MAX_SAFE_INTEGER);

function integer({ min, max }: Limits): string {
  const from = min !== undefined && min > -safest ? `.min(${min})` : '';
  return `z.int()${from}${max !== undefined && max < safest ? `.max(${max})` : ''}`;
}

function decimal({ definition, limits }: NamedColumn, checked: boolean, writing: boolean, context: Context): string {
  const { precision, scale = 0 } = definition;
  const sizes = checked && precision !== undefined ? [precision - scale, Math.max(scale, 0)] : [];
  const args = [...sizes, ...(limits.unsigned && sizes.length > 0 ? [true] : [])].join(', ');
  const schema = `${writing ? 'z.union([z.string(), z.number()])' : 'z.string()'}.check(${context.use('decimal')}(${args}))`;
  if (!context.facts.infiniteDecimals || writing) return schema;
  return `${schema}.or(z.string().regex(/^(NaN|-?Infinity)$/))`;
}

function text({ length, unit }: Limits, writing: boolean, { facts, use }: Context): string {
  let schema = 'z.string()';
  if (length !== undefined && unit === 'utf16') schema += `.max(${length})`;
  else if (length !== undefined && length < 2 ** 31) schema = `${use(unit ? 'utf8' : 'text')}(${length})`;
  return writing && facts.refusesNul ? `${schema}.check(${use('noNul')})` : schema;
}

/** A Date that the column's integers can count to. */
function unixTime({ definition }: NamedColumn, { min, max }: Limits, timestamp: string): string {
  const step = definition.unit === 's' ? 1000 : 1;
  const ends = [Number(min) * step, (Number(max) + 1) * step - 1];
  const [least, most] = ends.map((time, at) =>
    Math.abs(time) < 8.64e15 ? `.${at ? 'max' : 'min'}(new Date(${time}))` : '',
  );
  return least || most ? `${timestamp}.pipe(z.date()${least}${most})` : timestamp;
}

function elementSchema(column: NamedColumn, direction: Direction, context: Context): string {
  const { facts, use } = context;
  const { type, as, values = [] } = column.definition;
  const writing = direction === 'write';
  const checked = writing || !facts.ignoresTypes;
  const limits: Limits = checked ? column.limits : {};
  const labels = values.length > 0 ? `z.enum([${values.map(quote).join(', ')}])` : 'z.never()';
  switch (type) {
    case 'int': {
      const skipped = limits.skippedYears;
      return integer(limits) + (skipped ? `.refine((year) => year < ${skipped.from} || year > ${skipped.to})` : '');
    }
    case 'bigint': {
      if (as === 'number') return integer(limits);
      const range = `(${limits.min ?? -(2n ** 63n)}n, ${limits.max ?? 2n ** 63n - 1n}n)`;
      return use(as ? 'digits' : 'bigInteger') + range + (writing ? `.or(${integer(limits)})` : '');
    }
    case 'float':
      if (!writing) return facts.infiniteFloats ? use('anyNumber') : 'z.number()';
      if (limits.single) return `z.number().min(${limits.unsigned ? 0 : -3.4028235e38}).max(3.4028235e+38)`;
      return limits.unsigned ? 'z.number().min(0)' : 'z.number()';
    case 'decimal':
      return decimal(column, checked, writing, context);
    case 'boolean':
      return 'z.boolean()';
    case 'date':
      return writing ? 'z.iso.date()' : use('storedDay');
    case 'timestamp':
      if (as && writing) return `${use('timestampText')}.or(z.date())`;
      if (as) return checked ? use('timestampText') : 'z.string()';
      if (writing && column.definition.unit) return unixTime(column, limits, use('timestamp'));
      if (!writing || !limits.unixTimeBits) return use('timestamp');
      return `${use('timestamp')}.pipe(z.date().min(new Date(1000)).max(new Date(2 ** ${limits.unixTimeBits} * 1000 - 1)))`;
    case 'time':
      return checked ? use('clock') : 'z.string()';
    case 'uuid':
      return checked ? 'z.guid()' : 'z.string()';
    case 'enum':
      return labels;
    case 'set':
      return `z.array(${labels})`;
    case 'json':
      return use('json');
    case 'binary':
      return `${use('bytes')}(${limits.length ?? ''})`;
    case 'vector':
      if (!limits.length) return 'z.array(z.number())';
      return `z.array(z.number()).${limits.mayBeShorter ? 'max' : 'length'}(${limits.length})`;
    case 'any':
      return `z.union([z.string(), ${use('anyNumber')}, z.bigint(), ${use('rawBytes')}])`;
    default:
      return as === 'bytes' ? `${use('bytes')}()` : text(limits, writing, context);
  }
}

function columnSchema(column: NamedColumn, direction: Direction, context: Context): Code {
  const { array = 0, loose } = column.definition;
  const configured = column.geoJson ? undefined : configuredType(column, context.imports);
  let schema = '';
  if (column.geoJson) {
    schema = `${context.use('geometry')}<${valueType(column, direction)}>(${context.imports.resolve(column.codec ?? '', true)})`;
  } else if (!column.codec) {
    schema = elementSchema(column, direction, context);
    schema = loose ? `${context.use('looseArray')}(${schema})` : 'z.array('.repeat(array) + schema + ')'.repeat(array);
  }
  if (configured !== undefined) schema = `${context.use('configured')}<${configured}>(${schema})`;
  if (direction === 'write' && takesJsonNull(column)) schema += `.or(${context.use('jsonNull')})`;
  if (column.nullable) schema += '.nullable()';
  return new Code(direction === 'write' && column.insert === 'optional' ? `${schema}.optional()` : schema);
}

function tableSchemas(table: NamedTable, context: Context): Statements {
  const { variable, columns, definition } = table;
  const shape = (list: readonly NamedColumn[], direction: Direction, indent: number): string =>
    valueText(new Map(list.map((column) => [column.property, columnSchema(column, direction, context)])), indent);
  const awkward = columns.some(({ property }) => property in Object.prototype);
  const guarded = (schema: string): Code => new Code(awkward ? `${context.use('ownKeys')}(${schema})` : schema);
  const schemas = new Map([['row', guarded(`z.object(${shape(shownColumns(table), 'read', 2)})`)]]);
  const statements: Statements = [''];
  if (!definition.view) {
    const writable = columns.filter((column) => column.insert !== 'never');
    statements.push(`const ${variable}Insert = z.strictObject(${shape(writable, 'write', 0)});`);
    schemas.set('insert', guarded(`${variable}Insert`)).set('update', guarded(`${variable}Insert.partial()`));
  }
  return [...statements, `const ${variable}Schemas = ${valueText(schemas)};`];
}

/** `zod.ts`: the schemas of each table's rows, inserts and updates. */
export function zodFile({ facts, tables }: NamedSchema, ending: ImportEnding): Statements {
  const used = new Set<string | undefined>();
  const declared = tables.flatMap(({ variable }) => [`${variable}Insert`, `${variable}Schemas`]);
  const own = ['z', 'isJson', 'schemas', 'Schemas', ...Object.keys(zodHelpers)];
  const imports = new Imports('zod', ending, [...own, ...declared]);
  const use = (helper: ZodHelper): string => {
    used.add(helper).add(zodNeeds[helper]);
    return helper;
  };
  const body = tables.flatMap((table) => tableSchemas(table, { facts, imports, use }));
  const helpers = Object.entries(zodHelpers).flatMap(([name, source]) => (used.has(name) ? [source] : []));
  return [
    ...(helpers.some((source) => source.includes('tw.')) ? ["import type * as tw from 'tablewright/v1';"] : []),
    ...(tables.length > 0 ? ["import { z } from 'zod';"] : []),
    ...imports.statements(),
    ...helpers.flatMap((source) => ['', source]),
    ...body,
    {
      kind: StructureKind.Interface,
      isExported: true,
      name: 'Schemas',
      properties: tables.map(({ key, variable }) => ({ name: member(key), type: `typeof ${variable}Schemas` })),
    },
    '',
    '/** Each table has `row`, `insert` and `update`; a view has only `row`. They also accept the output of `toJSON`. */',
    `export const schemas: Schemas = ${valueText(new Map(tables.map(({ key, variable }) => [key, new Code(`${variable}Schemas`)])))};`,
  ];
}
