import { NotFoundError, sql } from 'tablewright/light';
