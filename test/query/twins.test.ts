import { join } from 'node:path';
import * as main from 'tablewright';
import * as repository from 'tablewright/repository';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { twinName } from '../../runtime/core/twins.js';
import { root } from '../support/paths.js';
import { programOf } from '../support/typecheck.js';

const needsTwin = (name: string): boolean => /^[a-z]+[A-Z]/.test(name) && name !== 'toJSON';

function methodsOf(prototype: object | null): string[] {
  if (!prototype || prototype === Object.prototype || prototype === Error.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(
    ([, { value }]) => typeof value === 'function',
  );
  return [...own.map(([name]) => name), ...methodsOf(Object.getPrototypeOf(prototype))];
}

describe('snake_case twins', () => {
  it('exist for every method of every exported class, and of all that their methods give', async () => {
    const { Query, Table, connect, expr, param, sql } = main;
    const db = connect('sqlite::memory:');
    const tx = await db.begin();
    const made: object[] = [
      db,
      tx,
      db.schema,
      db.raw(''),
      db.with('a', db.from('b')),
      expr,
      sql``,
      param('a'),
      expr.count(),
      expr.rank(),
      expr.case(),
    ];
    made.push(
      expr.col('a').desc(),
      new Query().where('a'),
      new Query().prepare(),
      db.insertInto('a'),
      db.update('a'),
      db.deleteFrom('a'),
    );
    new Table().create(
      'a',
      (d) => void made.push(d, d.integer('a'), d.index('a'), d.unique('a'), d.foreign('a').references('b', 'id')),
    );
    const classes = Object.values({ ...main, ...repository }).filter(
      (value) => typeof value === 'function' && value.prototype,
    );
    const prototypes = [...classes.map((Class) => Class.prototype), ...made.map(Object.getPrototypeOf)];
    const all = prototypes.flatMap((prototype) =>
      methodsOf(prototype)
        .filter(needsTwin)
        .map((name) => [prototype, name]),
    );
    expect(all.length).toBeGreaterThan(250);
    expect(
      all
        .filter(([prototype, name]) => typeof prototype[twinName(name)] !== 'function')
        .map(([{ constructor: owner }, name]) => `${owner.name}.${name}`),
    ).toEqual([]);
    await tx.rollback();
    await db.close();
  });

  it('are typed and documented alike, as every public method is documented', () => {
    const entries = ['index', 'v1', 'repository'].map((name) => join(root, `dist/types/runtime/entries/${name}.d.ts`));
    const program = programOf(entries);
    const checker = program.getTypeChecker();
    const exported = entries.flatMap((file) =>
      checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))),
    );
    const classes = exported
      .map((symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol))
      .filter(({ flags }) => flags & ts.SymbolFlags.Class);
    const docs = (symbol) => ts.displayPartsToString(symbol?.getDocumentationComment(checker));
    const faults: string[] = [];
    for (const owner of classes) {
      const type = checker.getDeclaredTypeOfSymbol(owner);
      for (const method of type.getProperties().filter(({ name }) => /^[a-z]/.test(name) && name !== 'then')) {
        const count = (symbol) => symbol && checker.getTypeOfSymbol(symbol).getCallSignatures().length;
        if (!count(method)) continue;
        const twin = needsTwin(method.name) ? type.getProperty(twinName(method.name)) : method;
        if (!docs(method) || docs(twin) !== docs(method) || count(twin) !== count(method))
          faults.push(`${owner.name}.${method.name}`);
      }
    }
    expect(classes.length).toBeGreaterThan(30);
    expect(faults.join(' ')).toBe('');
  });
});
