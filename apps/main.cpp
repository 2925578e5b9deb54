#include "program.hpp"

int main(int argc, char** argv) { return modegrid::app::run_program({argv + 1, argv + argc}); }
