# cmake -S . -B out -DCMAKE_PREFIX_PATH=DIR && cmake --build out
cmake_minimum_required(VERSION 3.15)
project(fractions LANGUAGES CXX)

find_package(pyshapes 0.1 REQUIRED)

add_executable(fractions fractions.cpp)
target_compile_features(fractions PRIVATE cxx_std_11)
target_link_libraries(fractions PRIVATE pyshapes::pyshapes)
