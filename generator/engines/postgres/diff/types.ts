// The statements that change a type in place.
import { factOf } from '../../../diff/objects.js';
import { attributeName } from './moves.js';
import { type PostgresObject, textLiteral } from './objects.js';

/** Each new label, with the statement that adds it. */
export function addedLabels(
  { members: old = [] }: PostgresObject,
  { members = [], sqlName }: PostgresObject,
): [string, string][] {
  return members.flatMap((label, at): [string, string][] => {
    const next = members.slice(at).find((other) => old.includes(other));
    const place = next === undefined ? '' : ` BEFORE ${textLiteral(next)}`;
    return old.includes(label)
      ? []
      : [[label, `ALTER TYPE ${sqlName} ADD VALUE IF NOT EXISTS ${textLiteral(label)}${place}`]];
  });
}

export function alterComposite(
  { members: old = [] }: PostgresObject,
  { members = [], sqlName }: PostgresObject,
): string[] {
  const clauses = [
    ...old.filter((member) => !members.includes(member)).map((member) => `DROP ATTRIBUTE ${attributeName(member)}`),
    ...members.filter((member) => !old.includes(member)).map((member) => `ADD ATTRIBUTE ${member}`),
  ];
  return clauses.map((clause) => `ALTER TYPE ${sqlName} ${clause}`);
}

export function alterDomain(domain: PostgresObject, changed: readonly string[]): string[] {
  const initial = factOf(domain, 'default');
  const clauses = [
    changed.includes('default') && (initial === undefined ? 'DROP DEFAULT' : `SET DEFAULT ${initial}`),
    changed.includes('nullability') && `${factOf(domain, 'nullability') === 'not null' ? 'SET' : 'DROP'} NOT NULL`,
  ];
  return clauses.filter(Boolean).map((clause) => `ALTER DOMAIN ${domain.sqlName} ${clause}`);
}
