// Gives the precompiled headers a target; see Component.cmake.
