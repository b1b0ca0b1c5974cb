import type { TableSyntax } from '../../../sql/create-table.js';
import { mysqlLexicalRules } from '../lexical-rules.js';

export const tableSyntax: TableSyntax = {
  lexicalRules: mysqlLexicalRules,
  clauseWords: `CONSTRAINT CHARACTER COLLATE GENERATED NOT NULL DEFAULT ON AUTO_INCREMENT COMMENT CHECK INVISIBLE SRID
    COLUMN_FORMAT STORAGE WITH WITHOUT COMPRESSED PRIMARY FOREIGN`.split(/\s+/),
  constraintWords: ['KEY', 'FULLTEXT', 'SPATIAL', 'VECTOR', 'PERIOD'],
};
