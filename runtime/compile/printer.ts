import { Misfit } from '../core/codec.js';
import type { ColumnDefinition, ColumnType, GeneratedTables } from '../core/definition.js';
import { InvalidQueryError, UnsupportedFeatureError } from '../core/errors.js';
import { checkDepth, checkSize, isCut } from '../core/limits.js';
import { jsonNull, kindOf } from '../core/values.js';
import { NONE } from '../tree/expressions.js';
import type { ScopeValues } from '../tree/nodes.js';
import {
  type ChangeNode,
  type Cte,
  type InsertNode,
  type Node,
  Parameter,
  type SelectNode,
  type Source,
  type ValueNode,
  type ValueUse,
  type WindowNode,
} from '../tree/nodes.js';
import { exceeds, typeOfValue } from '../tree/value-types.js';
import type { Traits } from './capabilities.js';
import type { Dialect } from './dialect.js';
import type { Syntax } from './syntax.js';

/** What a statement is compiled for, besides its dialect. */
export interface Context {
  /** The values of `param()`s. Without them, a parameter shows among the binds as itself. */
  readonly params?: Readonly<Record<string, unknown>> | undefined;
  /** Without these, a scope's value shows among the binds as its parameter. */
  readonly scope?: ScopeValues | undefined;
  readonly typed?: boolean | undefined;
  /** The generated tables. */
  readonly tables?: GeneratedTables | undefined;
  /** By name, the schemas of the extensions that lie outside the connection's own. */
  readonly extensions?: Readonly<Record<string, string>> | undefined;
}

/** How hard a statement tries to stay within the engine's limit on binds. */
export type BindSaving = 'none' | 'pack lists' | 'print numbers';

export function unsupported(dialect: Dialect, feature: string, repair = ''): UnsupportedFeatureError {
  return new UnsupportedFeatureError(`${dialect._label} does not support ${feature}.${repair && ` ${repair}`}`);
}

/** Checks a value against its type, and gives its bind. */
export function encode(
  dialect: Dialect,
  data: unknown,
  type: ColumnDefinition | undefined,
  use: ValueUse,
  label: string,
): unknown {
  if (use === 'raw') return data;
  if (data === null) {
    if (use !== 'store' || !type || type.nullable || type.array) return null;
    return type.type === 'json' ? 'null' : type.zeroDates ? '0000-00-00' : null;
  }
  try {
    // Outside a comparison, a Date has no range that would make up for its lost digits.
    const whole = use === 'store' || type?.whole || (use === 'loose' && type?.type === 'timestamp');
    if (type) return dialect._codecs.of(type)[whole ? 'store' : 'encode'](data);
    if (data === jsonNull) return 'null';
    if (data !== undefined && typeof data !== 'function' && typeof data !== 'symbol')
      return dialect._codecs.local?.(data) ?? data;
    throw new Misfit(`cannot be ${kindOf(data)}`);
  } catch (error) {
    throw error instanceof Misfit ? new InvalidQueryError(`${label} ${error.message}.`, { cause: error.cause }) : error;
  }
}

/** What the references of a fragment bring into scope. */
export interface FragmentScope {
  readonly kind: 'fragment';
  /** The generated tables that it reads or writes, by the references that name them. */
  readonly tables: ReadonlyMap<Node, Source>;
  /** The names that it has given with AS so far. */
  readonly aliases: string[];
}

/** A statement or a fragment that is being printed. */
export type Level = SelectNode | ChangeNode | InsertNode | FragmentScope;

/** What holds for the part of a statement that is being printed, and for all inside it. It ends with that part. */
export interface Frame {
  /** What is being printed, outermost first. */
  levels: readonly Level[];
  /** Values become literals, for the places where an engine takes no bind. */
  inline: boolean;
  /** The common table expressions in scope. */
  ctes: readonly Cte[];
  /** Those that the statement cannot start with, so that each use must define them. */
  inlinedCtes: readonly Cte[];
  /** The table being written, if its subqueries must read a copy of it. */
  target: Source | undefined;
  /** Prints the columns of one source under another qualifier, or none. */
  requalify: { readonly from: string; readonly to: string } | undefined;
  /** The expressions that the query groups by, which an engine must recognize wherever they recur. */
  grouped: readonly { readonly node: Node; text?: string }[] | undefined;
  /** Leads every window's partition. */
  partition: Node | undefined;
  windows: ReadonlyMap<string, WindowNode> | undefined;
}

const OUTERMOST: Readonly<Frame> = {
  levels: NONE,
  inline: false,
  ctes: NONE,
  inlinedCtes: NONE,
  target: undefined,
  requalify: undefined,
  grouped: undefined,
  partition: undefined,
  windows: undefined,
};

/** The state of one statement while it is printed. */
export class Printer {
  readonly dialect: Dialect;
  readonly syntax: Syntax;
  readonly traits: Traits;
  readonly context: Context;
  readonly bindSaving: BindSaving;
  readonly binds: unknown[] = [];
  readonly types: (ColumnType | undefined)[] | undefined;
  frame: Frame = OUTERMOST;
  /** What the user wrote as SQL, and the names in it that the generated code does not have. */
  fragments = '';
  writes = false;
  locks = false;
  /** For a statement that may stop itself on purpose: the error that a failure of the driver's then stands for. */
  guard: ((cause: unknown) => Error | undefined) | undefined;
  /** The common table expressions that must start the statement, wherever they were written. */
  hoisted: Map<Cte, string> | undefined;
  /** The common table expressions that are printed already, and so hide a table of their name. */
  defined: Set<Cte> | undefined;
  /** The names that the server would cut. */
  longNames: readonly string[] = NONE;
  #depth = 0;
  #size = 0;

  constructor(dialect: Dialect, context: Context, bindSaving: BindSaving = 'none') {
    this.dialect = dialect;
    this.syntax = dialect._syntax;
    this.traits = dialect._traits;
    this.context = context;
    this.bindSaving = bindSaving;
    this.types = this.traits.typedBinds ? [] : undefined;
  }

  /** Prints a part in a frame of its own, so that what it changes there does not outlast it. */
  within(frame: Frame, print: () => string): string {
    const outer = this.frame;
    this.frame = frame;
    const text = print();
    this.frame = outer;
    return text;
  }

  /** Prints a part that reads the rows themselves, not their groups. */
  ungrouped(print: () => string): string {
    return this.frame.grouped ? this.within({ ...this.frame, grouped: undefined }, print) : print();
  }

  enter(): void {
    checkDepth(++this.#depth);
    this.count();
  }

  leave(): void {
    this.#depth--;
  }

  count(): void {
    checkSize(++this.#size);
  }

  quote(name: string): string {
    if (isCut(name, this.traits.longestName)) this.longNames = [...this.longNames, name];
    return this.dialect._quote(name);
  }

  names(names: readonly string[], separator = ', '): string {
    return names.map((name) => this.quote(name)).join(separator);
  }

  refuse(feature: string, repair?: string): never {
    throw unsupported(this.dialect, feature, repair);
  }

  /** The value of a node, or its parameter if no values were given. */
  resolve({ value }: ValueNode): unknown {
    if (!(value instanceof Parameter)) return value;
    const { params, scope } = this.context;
    if (value.valueIn) return value.valueIn(scope ?? {}) ?? value;
    if (!params) return value;
    const given = Object.hasOwn(params, value.name) ? params[value.name] : undefined;
    if (given === undefined) throw new InvalidQueryError(`The parameter "${value.name}" has no value. Pass a value.`);
    return given;
  }

  /** The placeholder of an encoded value. */
  bind(bind: unknown, type?: ColumnType): string {
    const printable = this.bindSaving === 'print numbers' && (typeof bind === 'bigint' || Number.isSafeInteger(bind));
    if (this.frame.inline || printable) return this.dialect._codecs.literal(bind).replace(/^-.*/, '($&)');
    this.types?.push(type);
    return this.syntax.placeholder(this.binds.push(bind));
  }

  value(node: ValueNode): string {
    const data = this.resolve(node);
    if (data instanceof Parameter) return this.bind(data);
    if (data === null && node.value !== null && node.use === 'compare') {
      throw new InvalidQueryError(`${node.label} is compared with a null parameter. Use isNull().`);
    }
    const keepsOwnType = node.type ? node.use === 'compare' && exceeds(node.type, data) : node.use === 'loose';
    const type = keepsOwnType ? typeOfValue(data) : node.type;
    const use = keepsOwnType ? 'loose' : node.use;
    if (data === null && !type && use === 'loose') return 'NULL';
    return this.encoded(encode(this.dialect, data, type, use, node.label), type, use);
  }

  encoded(bind: unknown, type: ColumnType | undefined, use: ValueUse): string {
    const placeholder = this.bind(bind, type);
    return type ? this.syntax.typedBind(placeholder, type, use, bind) : placeholder;
  }
}
