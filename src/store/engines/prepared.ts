import type { Compilable, CompiledQuery } from 'kysely';
import type { Db } from '../store.js';

class Slot {
  constructor(readonly name: string) {}
}

/**
 * A query that is compiled once for each database, for the few paths where compiling costs more than running.
 * `build` sees placeholders, so it must not branch on its values.
 */
export function prepared<Values extends object, Row>(
  build: (db: Db, values: Values) => Compilable<Row>,
): (db: Db, values: Values) => Promise<Row[]> {
  const compiled = new WeakMap<object, CompiledQuery<Row>>();
  const slots = new Proxy({}, { get: (_, name: string) => new Slot(name) }) as Values;
  return async (db, values) => {
    const { adapter } = db.getExecutor();
    let query = compiled.get(adapter);
    if (!query) compiled.set(adapter, (query = build(db, slots).compile()));
    const parameters = query.parameters.map((value) =>
      value instanceof Slot ? values[value.name as keyof Values] : value,
    );
    return (await db.executeQuery<Row>({ ...query, parameters })).rows;
  };
}
