// The build puts the package's code in this file. As a dependency it would bring a second `@temporalio/common`.
import envconfig = require('@temporalio/envconfig');

export = envconfig;
