import { Code, lineWidth, oneLine, quote, type Statements, valueText } from './text.js';

/** A method and its arguments. Those at the end that are undefined are left out. */
export type Call = readonly [method: string, ...args: unknown[]];

/** Calls on a `Design`, each on what the last one gave. */
export type Chain = readonly Call[];

/** A chain of those calls whose condition held. */
export function chainOf(...calls: (Call | false | undefined | '')[]): Chain {
  return calls.filter((call) => typeof call === 'object');
}

export type DdlStep =
  | { readonly sql: string }
  | { readonly verb: 'create' | 'alter'; readonly table: string; readonly chains: readonly Chain[] };

export interface Ddl {
  /** What the steps do not rebuild. */
  readonly omissions: readonly string[];
  readonly steps: readonly DdlStep[];
}

/** An argument that is SQL rather than data. */
export function fragment(sql: string): Code {
  return new Code(/^\w+$/.test(sql) ? `sql\`${sql}\`` : `sql.raw(${quote(sql)})`);
}

function callText([method, ...args]: Call): string {
  const given = args.slice(0, args.findLastIndex((argument) => argument !== undefined) + 1);
  return `.${method}(${given.map((argument) => valueText(argument, 4).replaceAll('\n', '\n    ')).join(', ')})`;
}

function chainText(chain: Chain): string {
  const calls = chain.map(callText);
  return `    d${calls.join(calls.join('').length > lineWidth - '    d;'.length ? '\n      ' : '')};`;
}

function stepLines(step: DdlStep): string[] {
  if ('sql' in step) return [`  await db.raw(${quote(step.sql)}).execute();`];
  return [`  await db.schema.${step.verb}(${quote(step.table)}, (d) => {`, ...step.chains.map(chainText), '  });'];
}

export function ddlFile({ omissions, steps }: Ddl): Statements {
  const usesSql = steps.some((step) => 'chains' in step && step.chains.flat(2).some((part) => part instanceof Code));
  const needs = steps.some((step) => 'sql' in step) ? "'schema' | 'raw'" : "'schema'";
  return [
    '//',
    `// This file never rebuilds rows, triggers, privileges or storage options${omissions.length > 0 ? '. It also cannot express these:' : ', and leaves out nothing else.'}`,
    ...omissions.map((omission) => `// - ${oneLine(omission)}`),
    usesSql ? "import { type Connection, sql } from 'tablewright';" : "import type { Connection } from 'tablewright';",
    '',
    '/** Creates the tables in an empty database. */',
    `export async function createTables(${steps.length > 0 ? 'db' : '_db'}: Pick<Connection, ${needs}>): Promise<void> {`,
    ...steps.flatMap((step, at) => {
      const previous = steps[at - 1];
      return previous && !('sql' in step && 'sql' in previous) ? ['', ...stepLines(step)] : stepLines(step);
    }),
    '}',
  ];
}
