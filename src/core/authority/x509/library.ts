// The library refuses to load before this polyfill.
import 'reflect-metadata';

export * from '@peculiar/x509';
