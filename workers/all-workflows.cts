// The entry of a bundle that has Weir's workflows beside the user's, whose path the plugin gives to webpack as an alias.
export = { ...require('../workflows/index.js'), ...require('weir-own-workflows') };
