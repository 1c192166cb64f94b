import type { Schemas } from '../../generated/types.js';
import type { Schema } from './contract.js';
import { Validator } from './input.js';

/** Checks a value against one of the schemas in schemas/. `place` says in an error where the value stood. */
export type SchemaReader = <Name extends keyof Schemas>(
  name: Name,
  value: unknown,
  place: string,
) => Schemas[Name];

/** For input that is in no query or JSON body, such as a header or a file in an archive. Loaded on first use. */
export function namedSchemas(): () => Promise<SchemaReader> {
  let loading: Promise<SchemaReader> | undefined;
  return () =>
    (loading ??= import('../../generated/schemas.js').then(({ schemasJson }): SchemaReader => {
      const schemas = JSON.parse(schemasJson) as Record<keyof Schemas, Schema>;
      const validator = new Validator();
      return (name, value, place) =>
        validator.check(schemas[name], value, true, place) as Schemas[typeof name];
    }));
}
