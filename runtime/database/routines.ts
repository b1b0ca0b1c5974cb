import type { Dialect } from '../compile/dialect.js';
import { Misfit } from '../core/codec.js';
import type { ColumnType, ParameterDefinition, TypeName } from '../core/definition.js';
import { DecodeError, InvalidQueryError } from '../core/errors.js';
import { checkUncut } from '../core/limits.js';
import { isDate, setOwn } from '../core/values.js';
import type { RawResult, RunOptions, Session } from '../session/session.js';

/** What generated code declares about a stored function or procedure. */
export interface RoutineDefinition {
  readonly name: string;
  /** Only outside the connection's own default schema. */
  readonly schema?: string;
  readonly procedure?: boolean;
  /** Those that the caller gives. */
  readonly parameters: readonly ParameterDefinition[];
  /** The result of a function that gives single values. */
  readonly returns?: ColumnType;
  /** By property: the columns of a function's rows, or a procedure's OUT parameters. */
  readonly columns?: { readonly [property: string]: ColumnType & { readonly name?: string } };
  /** The function gives any number of values or rows. */
  readonly set?: boolean;
}

interface Call {
  readonly routine: RoutineDefinition;
  readonly path: readonly string[];
  readonly binds: readonly unknown[];
  readonly dialect: Dialect;
  /** Other routines have its name. */
  readonly overloaded: boolean;
  readonly options: RunOptions | undefined;
}

/** How the values of these types are usually written. They all travel as strings, so only this tells them from text. */
const forms: Partial<Record<TypeName, RegExp>> = {
  uuid: /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i,
  date: /^\d{4,}-\d\d-\d\d(?: BC)?$/,
  time: /^(?:[01]?\d|2[0-4]):\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+][\d:]+)?$/,
  timestamp: /^\d{4,}-\d\d-\d\d(?:[ T]\d\d:|$)/,
  interval:
    /^(?:-?P(?=.*\d)[-\d.YMWDTHS]+|(?:@ )?(?:(?:[-+]?\d+(?:\.\d+)? ?(?:(?:micro|milli)?sec(?:ond)?|min(?:ute)?|hour|day|week|mon(?:th)?|year|decade|[smhdwy]|ms)s?|[-+]?\d+:\d\d(?::[\d.]+)?)(?: |$))+(?:ago)?)$/i,
};

function hasForm({ type, codec }: ColumnType, value: unknown): boolean {
  const form = codec ? undefined : forms[type];
  if (!form || isDate(value)) return true;
  if (!Array.isArray(value)) return typeof value === 'string' && form.test(value);
  return value.length > 0 && value.every((item) => hasForm({ type }, item));
}

/** Picks the first overload that takes the arguments, best one whose forms they have, and encodes them for it. */
function choose(
  key: string,
  overloads: readonly RoutineDefinition[],
  given: readonly unknown[],
  dialect: Dialect,
): [RoutineDefinition, unknown[]] {
  const args = given.slice(0, given.findLastIndex((value) => value !== undefined) + 1);
  let complaint = `does not take ${args.length} argument${args.length === 1 ? '' : 's'}`;
  const fitting = overloads.filter(({ parameters }) =>
    parameters.every((type, at) => at >= args.length || hasForm(type, args[at])),
  );
  for (const routine of new Set([...fitting, ...overloads])) {
    const { parameters } = routine;
    if (args.length > parameters.length || parameters.slice(args.length).some(({ optional }) => !optional)) continue;
    const binds: unknown[] = [];
    try {
      for (const [at, value] of args.entries()) {
        binds.push(value === null ? null : dialect._codecs.of(parameters[at] as ColumnType).store(value));
      }
      return [routine, binds];
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      complaint = `${error.message}, as argument ${binds.length + 1}`;
    }
  }
  throw new InvalidQueryError(`The routine "${key}" ${complaint}.`);
}

function decode({ routine, dialect }: Call, type: ColumnType, raw: unknown): unknown {
  const { decode } = dialect._codecs.of(type);
  try {
    return raw === null || !decode ? raw : decode(raw);
  } catch (error) {
    throw error instanceof Misfit ? new DecodeError(`The result of "${routine.name}" ${error.message}.`) : error;
  }
}

function typeIn({ dialect }: Call, result: RawResult, at: number, declared: ColumnType): ColumnType {
  return dialect._syntax.resultType?.(declared, () => result.fields()[at]?.type) ?? declared;
}

function rowsOf(call: Call, result: RawResult, declared: readonly [string, ColumnType][]): object[] {
  const columns = declared.map(([property, type], at) => [property, typeIn(call, result, at, type)] as const);
  return result.rows.map((values) => {
    const row = {};
    for (const [at, [property, type]] of columns.entries()) setOwn(row, property, decode(call, type, values[at]));
    return row;
  });
}

function selectSql({ routine, path, binds, dialect }: Call): string {
  const marks = routine.parameters.flatMap(
    (parameter, at) => dialect._syntax.argument(parameter, at + 1, at < binds.length) ?? [],
  );
  checkUncut(path, dialect._traits.longestName);
  const call = `${path.map((name) => dialect._quote(name)).join('.')}(${marks.join(', ')})`;
  const exact = (sql: string, type: ColumnType | undefined): string =>
    dialect._syntax.routineOutput?.(sql, type) ?? sql;
  if (!routine.columns) return `SELECT ${exact(call, routine.returns)}`;
  const columns = Object.entries(routine.columns).map(([key, type]) => exact(dialect._quote(type.name ?? key), type));
  return `SELECT ${columns.join(', ')} FROM ${call}`;
}

async function callFunction(session: Session, call: Call): Promise<unknown> {
  const { parameters, returns, columns, set } = call.routine;
  const types = call.dialect._traits.typedBinds ? parameters : undefined;
  const result = await session.run(
    { sql: selectSql(call), binds: call.binds, types, kind: 'raw', typed: true },
    call.options,
  );
  const values = columns
    ? rowsOf(call, result, Object.entries(columns))
    : result.rows.map(([raw]) => returns && decode(call, typeIn(call, result, 0, returns), raw));
  return set ? values : values[0];
}

/** The session gives the OUT parameters as a last result set. */
async function callProcedure(session: Session, call: Call): Promise<{ results: object[][]; outputs: object }> {
  const given = call.routine.parameters.slice(0, call.binds.length);
  const casts = call.dialect._syntax.procedureCasts?.(given, call.overloaded);
  const sets = await session.call(call.path, call.binds, call.options, casts);
  const declared = Object.entries(call.routine.columns ?? {});
  const last = declared.length > 0 ? sets.pop() : undefined;
  const results = sets.map((set) =>
    rowsOf(
      call,
      set,
      set.fields().map(({ name, type }) => [name, type]),
    ),
  );
  const [outputs = {}] = last ? rowsOf(call, last, declared) : [];
  return { results, outputs };
}

/** Creates `db.routines` from the declarations in generated code. A list contains the overloads of one name. */
export function defineRoutines(definitions: {
  readonly [key: string]: RoutineDefinition | readonly RoutineDefinition[];
}): (...args: never) => object {
  return (root: Session, dialectOf: () => Dialect, schema: string | undefined, options?: RunOptions) => {
    const routines = {};
    for (const [key, overloads] of Object.entries(definitions)) {
      setOwn(routines, key, async (...args: unknown[]): Promise<unknown> => {
        const session = root.current();
        if (session.setup) await session.identify(options);
        const dialect = dialectOf();
        const [routine, binds] = choose(key, [overloads].flat(), args, dialect);
        // A key may end in the parameters of one overload, whose types can have a schema of their own.
        const name = dialect._traits.overloads ? key.replace(/\(.*\)$/s, '') : key;
        const overloaded = name !== key || Array.isArray(overloads);
        const owner = name.includes('.') ? routine.schema : (schema ?? routine.schema);
        const path = owner === undefined ? [routine.name] : [owner, routine.name];
        const call = { routine, path, binds, dialect, overloaded, options };
        return routine.procedure ? callProcedure(session, call) : callFunction(session, call);
      });
    }
    return routines;
  };
}
