// Loaded with `node --import` into a server that gets generated input, in which any host may be named. Every
// look-up fails before it starts, and so does every connection but those to the loopback ports in OWN_PORTS.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';

const OWN_PORTS = (process.env.OWN_PORTS ?? '').split(',').filter(Boolean);
const refusal = () => Object.assign(new Error('kept offline'), { code: 'ENOTFOUND' });
const queriesOf = (owner) =>
  Object.getOwnPropertyNames(owner).filter((name) => /^(lookup|resolve|reverse)/.test(name));

// `listen` looks its address up too, which asks no resolver when that is an address already.
const { lookup } = dns;
for (const owner of [dns, dns.Resolver.prototype]) {
  for (const name of queriesOf(owner)) {
    owner[name] = (host, ...rest) =>
      name === 'lookup' && net.isIP(host) ? lookup(host, ...rest) : process.nextTick(rest.at(-1), refusal());
  }
}
for (const owner of [dns.promises, dns.promises.Resolver.prototype]) {
  for (const name of queriesOf(owner)) owner[name] = () => Promise.reject(refusal());
}

const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const { host, port } = typeof first === 'object' ? first : { port: first, host: second };
  if (host === '127.0.0.1' && OWN_PORTS.includes(String(port))) return connect.apply(this, args);
  this.connecting = true;
  setImmediate(() => this.destroy(refusal()));
  return this;
};

syncBuiltinESMExports();
