// What the tree can hold, read from its types, under the names that `visit` gives.

import { join } from 'node:path';
import ts from 'typescript';
import { root } from '../../support/paths.js';

export interface Declared {
  /** The kinds of statements, expressions, origins and joins, and their fields. */
  readonly fields: ReadonlySet<string>;
  /** The fields that can hold a table, or a statement that reads one. */
  readonly places: ReadonlySet<string>;
}

export function declaredTree(path = join(root, 'runtime/tree/nodes.ts')): Declared {
  const program = ts.createProgram([path], { strict: true, noResolve: true, types: [], lib: ['lib.es2015.d.ts'] });
  const checker = program.getTypeChecker();
  const file = program.getSourceFile(path) as ts.SourceFile;
  const fields = new Set<string>();
  const places = new Set<string>();
  const alternatives = (type: ts.Type): ts.Type[] => (type.isUnion() ? type.types : [type]);
  const typeOf = (member: ts.Symbol): ts.Type => checker.getTypeOfSymbol(member);
  const done = new Set<ts.Type>();

  function members(type: ts.Type, owner: string): void {
    for (const member of type.getProperties()) {
      if (/^(kind|type|definition|table|printed|reader)$/.test(member.name)) continue;
      fields.add(`${owner}.${member.name}`);
      if (`${owner}.${member.name}` !== 'table.given') visit(typeOf(member), `${owner}.${member.name}`);
    }
  }

  function visit(given: ts.Type, label: string): void {
    for (const type of alternatives(given)) {
      if (checker.isArrayLikeType(type) && type.flags & ts.TypeFlags.Object) {
        for (const item of checker.getTypeArguments(type as ts.TypeReference)) visit(item, label);
        continue;
      }
      if (type.symbol?.declarations?.[0].getSourceFile() !== file) continue;
      const [origin, kind] = [type.getProperty('origin'), type.getProperty('kind')];
      if (label && (origin || (kind && !/^(ColumnNode|ValueNode|Join)$/.test(type.symbol.name)))) places.add(label);
      if (origin) visit(typeOf(origin), '');
      else if (!kind) members(type, label);
      else if (!done.has(type)) {
        done.add(type);
        for (const { value } of alternatives(typeOf(kind)) as ts.StringLiteralType[]) {
          fields.add(value);
          members(type, value);
        }
      }
    }
  }

  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(file) as ts.Symbol);
  visit(checker.getDeclaredTypeOfSymbol(exported.find(({ name }) => name === 'StatementNode') as ts.Symbol), '');
  return { fields, places };
}
