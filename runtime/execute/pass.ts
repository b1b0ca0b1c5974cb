// The one pass that every statement takes, before its relations, pages and read-backs are planned.

import { splitReference } from '../core/names.js';
import { NONE } from '../tree/expressions.js';
import type { Node, StatementNode, TableOrigin } from '../tree/nodes.js';
import { Rewriter, type TreeRule } from '../tree/rewrite.js';
import { placed } from '../tree/sources.js';
import type { FetchPlan } from './fetch-plan.js';

/** Something that is to hold wherever a table appears. What it makes of a part of a tree is remembered. */
export type Rule = Pick<TreeRule, 'statement' | 'source'>;

/** The rule of `withSchema`. A generated table of the default schema has none in its key, even where its SQL names one. */
function schemaRule(schema: string): Rule {
  const isOfDefaultSchema = ({ table, path, pinned }: TableOrigin): boolean =>
    !pinned && (table ? splitReference(table.key) : path)?.length === 1;
  return { source: (source) => placed(source, schema, isOfDefaultSchema) };
}

/** Behind a pooler a session keeps no default schema, so the generated tables name it. */
function poolerRule(schema: string): Rule {
  return { source: (source) => placed(source, schema, ({ table, path }) => table !== undefined && path.length === 1) };
}

/** Applies a list of rules. */
export class Pass {
  /** One for each rule, so that a rule sees all that those before it have added. */
  readonly #rewriters: readonly Rewriter[];

  constructor(rules: readonly Rule[]) {
    this.#rewriters = rules.map((rule) => new Rewriter(rule));
  }

  statement<N extends StatementNode>(given: N): N {
    let node = given;
    for (const rewriter of this.#rewriters) node = rewriter.statement(node);
    return node;
  }

  expression(given: Node): Node {
    return this.#rewriters.reduce((node, rewriter) => rewriter.expression(node), given);
  }

  /** The queries of a read's relations, to any depth. */
  relations(fetch: FetchPlan): FetchPlan {
    const rewriters = this.#rewriters;
    if (rewriters.length === 0 || fetch.nests.length === 0) return fetch;
    const nests = fetch.nests.map((nest) => ({
      ...nest,
      node: this.statement(nest.node),
      fetch: this.relations(nest.fetch),
      pairs: nest.pairs.map((pair) => ({
        ...pair,
        child: this.expression(pair.child),
        parent: this.expression(pair.parent),
      })),
      referenced: nest.referenced && rewriters.reduce((source, rewriter) => rewriter.source(source), nest.referenced),
    }));
    return { ...fetch, nests };
  }
}

/** What decides the rules of a statement. */
export interface Ruled {
  readonly rules?: Rule | undefined;
  /** Set by `withSchema`. */
  readonly schema: string | undefined;
  readonly session?: { readonly poolerSchema: string | undefined } | undefined;
}

const NO_RULES = new Pass(NONE);
const MAX_REMEMBERED_PASSES = 200;
const remembered = new WeakMap<object, Map<string, Pass>>();

/** The same rules give the same pass, so that what it has made serves the next request and transaction too. */
export function passOf({ rules, schema, session }: Ruled): Pass {
  const poolerSchema = session?.poolerSchema;
  const key = schema === undefined && poolerSchema === undefined ? '' : JSON.stringify([schema, poolerSchema]);
  if (!rules && !key) return NO_RULES;
  let passes = remembered.get(rules ?? NONE);
  if (!passes || passes.size > MAX_REMEMBERED_PASSES) {
    passes = new Map();
    remembered.set(rules ?? NONE, passes);
  }
  let pass = passes.get(key);
  if (!pass) {
    // The tables that other rules add must be placed too, so placing comes last.
    const all = rules ? [rules] : [];
    if (schema !== undefined) all.push(schemaRule(schema));
    if (poolerSchema !== undefined) all.push(poolerRule(poolerSchema));
    pass = new Pass(all);
    passes.set(key, pass);
  }
  return pass;
}
