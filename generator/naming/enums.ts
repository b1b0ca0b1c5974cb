import { referenceTo, splitReference, suggest } from '../../runtime/core/names.js';
import { bareWords } from '../../templates/imports.js';
import type { NamedEnum, NamedSchema, NamedTable } from '../../templates/input.js';
import { isIdentifier } from '../../templates/text.js';
import type { Options } from '../config/options.js';
import { domainOf, qualify } from '../model/lookup.js';
import type { QualifiedName, SchemaModel, TableModel } from '../model/schema.js';
import { Problem, type Warn } from '../problem.js';
import { withLabels } from './columns.js';
import { Namespace } from './namespace.js';
import type { References } from './references.js';
import { classSuffixes, reservedIdentifiers } from './tables.js';
import { identifier, identifierWords, written } from './words.js';

type Candidate = Omit<NamedEnum, 'name'> & { readonly wanted: string };
type Named = Pick<NamedSchema, 'tables' | 'routines'>;

/** What `zod.ts` and `ddl.ts` export, and the words that no type may be called. */
const otherNames = 'Schemas schemas createTables any bigint boolean never number object string symbol unknown'.split(
  ' ',
);

/** Every name that the code has without its enums, and the global types that the config gives to routines. */
function takenNames(model: SchemaModel, { tables, routines }: Named): string[] {
  const configured = [...routines.values()]
    .flat()
    .flatMap(({ parameters, returns, columns }) => [...parameters, returns, ...(columns?.values() ?? [])])
    .flatMap((value) => bareWords(value?.custom));
  const ofTables = tables.flatMap(({ className, tableType, variable }) => [
    ...classSuffixes.map((suffix) => className + suffix),
    tableType,
    variable,
  ]);
  return [...reservedIdentifiers(model), ...otherNames, ...configured, ...ofTables];
}

/** The enums and the domains of labels, those of the default schema first. */
function ofTypes(model: SchemaModel): Candidate[] {
  const isAway = ({ schema }: QualifiedName): boolean => schema !== model.defaultSchema;
  const domains = model.domains.flatMap((domain) => {
    const values = domain.type.family === 'text' && withLabels(domain, [], domain, model).values;
    return values ? [{ ...domain, values, kind: 'domain' as const }] : [];
  });
  return [...model.enums.map((type) => ({ ...type, kind: 'enum' as const })), ...domains]
    .sort((a, b) => Number(isAway(a)) - Number(isAway(b)))
    .map((type) => {
      const own = identifierWords(type.name);
      const words = [...(isAway(type) ? identifierWords(type.schema) : []), ...(own.length > 0 ? own : ['enum'])];
      const id = qualify(type, model.defaultSchema);
      return { id, kind: type.kind, labels: type.values, wanted: identifier(words, 'pascal') };
    });
}

/** The columns that read as labels which no type has a name for. */
function ofColumns(table: TableModel, { className, columns }: NamedTable, model: SchemaModel): Candidate[] {
  return columns.flatMap(({ name, definition: { values }, custom, codec }) => {
    const column = values && !custom && !codec && table.columns.find((one) => one.name === name);
    if (!column || column.type.enum) return [];
    const domain = domainOf(model, column);
    if (domain && withLabels(domain, [], domain, model).values?.length === values.length) return [];
    const id = `${qualify(table, model.defaultSchema)}.${referenceTo(name)}`;
    return [{ id, kind: 'column', labels: values, wanted: className + written(identifierWords(name), 'pascal') }];
  });
}

/** What `rename.enums` calls each. An entry for a table that is left out is passed over. */
function renames(all: readonly Candidate[], home: string, options: Options, references: References) {
  const spelled = (reference: string): string => (splitReference(reference) ?? [reference]).join('\0');
  const given = new Map<Candidate, string>();
  for (const [reference, name] of Object.entries(options.rename?.enums ?? {})) {
    const path = spelled(reference);
    const found = all.find(({ id }) => path === spelled(id) || path === `${home}\0${spelled(id)}`);
    if (found) given.set(found, name);
    else if (!path.includes('\0') || references.member(reference, 'rename.enums')[0]) {
      const known = all.map(({ id }) => id);
      throw new Problem(
        `In the config, rename.enums names "${reference}", which is not an enum.${suggest(reference, known)}`,
      );
    }
  }
  return given;
}

/** The enums that the code exports. They take the names that all else has left, and one with a name of its own goes first. */
export function nameEnums(
  model: SchemaModel,
  named: Named,
  { options, references, warn }: { options: Options; references: References; warn: Warn },
): NamedEnum[] {
  const unnamed = model.tables.flatMap((table, at) => ofColumns(table, named.tables[at] as NamedTable, model));
  const all = [...ofTypes(model), ...unnamed];
  const identifiers = new Namespace(takenNames(model, named));
  const names = renames(all, model.defaultSchema, options, references);
  for (const [{ id }, name] of names) {
    if (isIdentifier(name) && identifiers.claim([name]) === name) continue;
    const fault = isIdentifier(name) ? 'is taken' : 'is not an identifier';
    throw new Problem(`In the config, rename.enums calls ${id} "${name}", which ${fault}.`);
  }
  for (const one of all) {
    if (!names.has(one) && !identifiers.has(one.wanted)) names.set(one, identifiers.claim([one.wanted]));
  }
  return all.map((one) => {
    const { wanted, ...rest } = one;
    const name = names.get(one) ?? identifiers.claim([`${wanted}Enum`]);
    if (!names.has(one))
      warn(`The enum of ${one.id} is ${name}, since ${wanted} is taken. Choose a name under rename.enums.`);
    return { ...rest, name };
  });
}
