import type { SchemaObject } from './objects.js';

export interface PlannedStatement {
  readonly sql: string;
  /** It cannot run in a transaction, or would hold its locks too long in one. */
  readonly alone?: boolean | undefined;
  /** For the reader of the file. */
  readonly comment?: string | undefined;
}

/** A difference that no statement makes. */
export interface Unmigrated {
  readonly object: SchemaObject;
  readonly reason: string;
}

/** The SQL that turns one schema into another. */
export interface MigrationPlan {
  readonly statements: readonly PlannedStatement[];
  readonly unmigrated: readonly Unmigrated[];
  /** The statements that each of its transactions starts with. */
  readonly settings?: readonly string[];
  /** What the user should know, although it is no difference. */
  readonly remarks?: readonly string[];
  /** The ids of the objects that it makes from the server's own text of them, which may read back in another spelling. */
  readonly verbatim?: ReadonlySet<string>;
}

export interface PlanOptions {
  readonly online?: boolean | undefined;
  /** It is a `down`. A required column that comes back gets a placeholder in the rows that are there. */
  readonly undoing?: boolean | undefined;
}

export function joinPlans(plans: readonly MigrationPlan[]): MigrationPlan {
  return {
    statements: plans.flatMap((plan) => plan.statements),
    unmigrated: plans.flatMap((plan) => plan.unmigrated),
    settings: [...new Set(plans.flatMap((plan) => plan.settings ?? []))],
    remarks: [...new Set(plans.flatMap((plan) => plan.remarks ?? []))],
    verbatim: new Set(plans.flatMap((plan) => [...(plan.verbatim ?? [])])),
  };
}

export const plainStatements = (statements: readonly string[] = []): PlannedStatement[] =>
  statements.map((sql) => ({ sql }));

export function planOfSql(statements: readonly string[]): MigrationPlan {
  return { statements: plainStatements(statements), unmigrated: [] };
}

/** What fails a migration whose change of type would lose data. */
export function typeLossMessage(column: string, type: string): string {
  return `Changing ${column} to ${type} would lose data. Update the rows that do not fit, or choose a wider type.`;
}

export const placeholderComment = 'The old values are gone, so the rows get a placeholder.';
