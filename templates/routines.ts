import { type StatementStructures, StructureKind } from 'ts-morph';
import type { Imports } from './imports.js';
import type { NamedOverload, NamedSchema, NamedValue } from './input.js';
import { docs, member, quote, valueText } from './text.js';
import { definitionOf, valueType } from './types.js';

/** No catalog says whether a routine may give null. */
function resultType({ definition, returns, columns }: NamedOverload, imports: Imports): string {
  const read = (value: NamedValue): string => `${valueType(value, 'read', imports)} | null`;
  const row = columns && `{ ${[...columns].map(([name, value]) => `${member(name)}: ${read(value)}`).join('; ')} }`;
  if (definition.procedure) return `{ results: { [column: string]: unknown }[][]${row ? `; outputs: ${row}` : ''} }`;
  if (row) return definition.set ? `${row}[]` : row;
  if (!returns) return 'void';
  return definition.set ? `(${read(returns)})[]` : read(returns);
}

/** The families whose overloads are told apart by how a string is written, which the compiler cannot see. */
const byForm = /^(uuid|date|time|interval|timestamp)$/;

/** Whether arguments that the compiler takes for one overload may go to the other, by the form of their strings. */
function areRivals(one: NamedOverload, other: NamedOverload): boolean {
  const required = ({ parameters }: NamedOverload): number => parameters.filter(({ optional }) => !optional).length;
  const count = Math.max(required(one), required(other), 1);
  if (count > Math.min(one.parameters.length, other.parameters.length)) return false;
  const pairs = one.parameters.slice(0, count).map((own, at) => [own, other.parameters[at] ?? own] as const);
  const members = (value: NamedValue): string[] => valueType(value, 'write').split(' | ');
  const differsInForm = ([a, b]: readonly [NamedValue, NamedValue]): boolean =>
    a.definition.type !== b.definition.type && [a, b].some(({ definition }) => byForm.test(definition.type));
  return pairs.some(differsInForm) && pairs.every(([a, b]) => members(a).some((type) => members(b).includes(type)));
}

function resultsOf(overload: NamedOverload, all: readonly NamedOverload[], imports: Imports): string {
  const takesAnyString = ({ parameters }: NamedOverload): boolean =>
    parameters.every(({ definition }) => !byForm.test(definition.type));
  const isShadowed = (one: NamedOverload, at: number): boolean =>
    all.slice(0, at).some((earlier) => areRivals(earlier, one) && takesAnyString(earlier));
  const possible = all.filter(
    (other, at) => other === overload || (areRivals(overload, other) && !isShadowed(other, at)),
  );
  return [...new Set(possible.map((one) => resultType(one, imports)))].join(' | ');
}

/** The type of `db.routines`. */
export function routinesInterface({ routines }: NamedSchema, imports: Imports): StatementStructures {
  return {
    kind: StructureKind.Interface,
    docs: docs('The stored functions and procedures on `db.routines`.'),
    isExported: true,
    name: 'Routines',
    methods: [...routines].flatMap(([key, overloads]) =>
      overloads.map((overload) => ({
        docs: docs(overload.comment),
        // A bare `new` would declare a constructor.
        name: key === 'new' ? quote(key) : member(key),
        parameters: overload.parameters.map((parameter) => ({
          name: parameter.name,
          hasQuestionToken: parameter.optional,
          type: `${valueType(parameter, 'write', imports)} | null`,
        })),
        returnType: `Promise<${resultsOf(overload, overloads, imports)}>`,
      })),
    ),
  };
}

/** The call that makes `db.routines`. */
export function routinesValue({ routines }: NamedSchema, imports: Imports): string {
  const described = ({ definition, parameters, returns, columns }: NamedOverload): object => ({
    ...definition,
    parameters: parameters.map((parameter) => definitionOf(parameter, imports)),
    returns: returns && definitionOf(returns, imports),
    columns: columns && new Map([...columns].map(([name, value]) => [name, definitionOf(value, imports)])),
  });
  const entries = [...routines].map(([key, overloads]) => {
    const all = overloads.map(described);
    return [key, all.length === 1 ? all[0] : all] as const;
  });
  return `tw.defineRoutines(${valueText(new Map(entries), 2)})`;
}
